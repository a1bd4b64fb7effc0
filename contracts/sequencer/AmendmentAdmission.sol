// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "../interfaces/IErrors.sol";
import {Action, InstructionV2} from "../interfaces/Types.sol";
import {Conversions} from "../lib/Conversions.sol";
import {QueueBounds} from "../lib/queue/QueueBounds.sol";
import {Order} from "../types/Order.sol";
import {Request} from "../types/Request.sol";
import {Spec} from "../types/Spec.sol";
import {AdmissionRules} from "./AdmissionRules.sol";
import {Market} from "./Market.sol";
import {PriceRange, PriceRangeLib} from "./MovingBids.sol";
import {SequencerStorage} from "./SequencerStorage.sol";

/// @notice Checks a cancel, a reduce or a move, and queues it.
library AmendmentAdmission {
    using Conversions for Spec;

    function admit(SequencerStorage storage state, address user, InstructionV2 memory change)
        internal
        returns (uint256)
    {
        Action action = change.action;
        require(action < Action.PriceUpdate, IErrors.InvalidAction());
        uint256 unused = uint256(change.pair) | change.stopPrice | change.expiry | uint256(change.stp) | change.levels
            | change.worstPrice;
        if (action != Action.Reduce) unused |= change.amount;
        if (action < Action.Move) unused |= change.price;
        if (change.orderId != 0) unused |= change.clientId;
        require(unused == 0 && !change.isAsk, IErrors.UnexpectedField());

        uint256 id = change.orderId;
        if (change.clientId != 0) {
            id = state.clientIds[user][change.clientId];
            require(id != 0, IErrors.UnknownClientId(change.clientId));
        }
        if (action == Action.Cancel) return cancel(state, user, id);

        (Order order, address owner) = state.findOrder(id);
        require(owner == user || !order.exists(), IErrors.NotOrderOwner(id));
        if (action == Action.Reduce) {
            Request request = order.amendment(action);
            require(change.amount != 0, IErrors.ZeroAmount());
            if (order.exists()) request = request.withSize(0, _lotsToTakeOff(state, order, change.amount));
            return state.queue.push(owner, request.withTarget(id, 0));
        }

        require(change.price != 0, IErrors.ZeroPrice());
        if (order.exists()) return state.queue.push(owner, _admitMove(state, user, action, change.price, id, order));
        state.requireRoom();
        return state.queue.push(owner, order.amendment(action).withTarget(id, 0));
    }

    /// @notice Queues a cancel of the user's own order, or of anyone's that has expired or finished.
    /// @dev Neither the queue's length nor the market's state is read, so nothing can stop a cancel.
    function cancel(SequencerStorage storage state, address user, uint256 id) internal returns (uint256) {
        (Order order, address owner) = state.findOrder(id);
        require(owner == user || !order.exists() || order.isExpired(block.timestamp), IErrors.NotOrderOwner(id));
        return state.queue.push(owner, order.amendment(Action.Cancel).withTarget(id, 0));
    }

    function _lotsToTakeOff(SequencerStorage storage state, Order order, uint256 amount)
        private
        view
        returns (uint256 lots)
    {
        AdmissionRules admission = state.admissions[order.market()];
        Spec spec = admission.spec();
        // Any amount that covers the order removes it, however large.
        if (amount >= order.lots() * spec.lot()) return order.lots();
        lots = spec.toLots(amount);
        _checkNoNewDust(admission, order, spec.notionalDown((order.lots() - lots) * order.price()));
    }

    function _admitMove(
        SequencerStorage storage state,
        address user,
        Action action,
        uint256 newPrice,
        uint256 id,
        Order order
    ) private returns (Request request) {
        unchecked {
            AdmissionRules admission = state.admissions[order.market()];
            if (admission.isCancelOnly()) revert IErrors.CancelOnly(state.pairs[order.market()]);
            state.requireRoom();
            Spec spec = admission.spec();
            uint256 price = spec.toTicks(newPrice);
            uint256 notional = spec.notionalDown(order.lots() * price);
            if (admission.hasMaxNotional()) {
                Market storage market = state.markets[state.pairs[order.market()]];
                if (order.isAsk()) state.checkSellMaximum(market, admission, order.lots(), price);
                else market.checkMaximum(admission, notional);
            }
            _checkNoNewDust(admission, order, notional);

            uint256 topUp = order.isAsk() ? 0 : _fundBid(state, spec, user, id, order, price, action);
            request = order.amendment(action).withSize(price, order.lots()).withTarget(id, topUp);
            if (admission.hasAuctions() && state.markets[state.pairs[order.market()]].isInRound()) {
                request = request.extended();
            }
        }
    }

    /// @notice Locks what a bid needs on top to move to `price`, and notes the range that it may then lie in.
    /// @dev A move may not take from the free balance when it is processed, so a bid locks its rise now: the rise from
    /// the price that it will have by then, since each earlier move refunds what it does not need. Where that price is
    /// in doubt, it must afford the least rise, and locks for the greatest as far as the balance goes.
    /// @return topUp The ticks a lot that were locked.
    function _fundBid(
        SequencerStorage storage state,
        Spec spec,
        address user,
        uint256 id,
        Order order,
        uint256 price,
        Action action
    ) private returns (uint256 topUp) {
        QueueBounds bounds = state.queue.bounds;
        PriceRange range = state.movingBids.get(id, bounds);
        (uint256 lowest, uint256 highest) = (range.lowest(), range.highest());
        if (range.lastMove() < bounds.headId()) {
            highest = order.price();
            // A queued `Opponent` buy will rest at whatever ask it finds, up to what it is funded for.
            lowest = id >= bounds.headId() && order.isA(Action.Opponent) ? 1 : highest;
        }

        unchecked {
            if (price > lowest) {
                uint256 unit = order.lots() * spec.atomUnits();
                uint256 least = price > highest ? price - highest : 0;
                (, topUp) = state.lock(user, spec.quote(), unit, least, price - lowest);
            }
            // A post-only move may be turned down, and so may the move of a stop that has not fired.
            bool isSure = action == Action.Move && !order.isStop() && lowest + topUp >= price;
            if (isSure || price < lowest) lowest = price;
            if (isSure || price > highest) highest = price;
        }
        state.movingBids.set(PriceRangeLib.pack(lowest, highest, id, bounds.nextId()), bounds);
    }

    /// @notice Reverts if an amendment takes an order below the minimum notional.
    /// @dev One that has traded is exempt, since a fill that the trader has yet to see must not fail their whole call.
    function _checkNoNewDust(AdmissionRules admission, Order order, uint256 notional) private pure {
        uint256 minimum = admission.minNotional();
        if (
            notional < minimum && !order.hasTraded()
                && admission.spec().notionalDown(order.lots() * order.price()) >= minimum
        ) {
            revert IErrors.BelowMinNotional(notional, minimum);
        }
    }
}
