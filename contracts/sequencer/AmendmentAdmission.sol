// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {IErrors} from "../interfaces/IErrors.sol";
import {Action, Instruction, Stp} from "../interfaces/Types.sol";
import {Order} from "../types/Order.sol";
import {Request, RequestLib} from "../types/Request.sol";
import {Spec} from "../types/Spec.sol";
import {AdmissionRules} from "./AdmissionRules.sol";
import {Market, MarketLib} from "./Market.sol";
import {BidFloor, SequencerStorage, SequencerStorageLib} from "./SequencerStorage.sol";

/// @notice Checks a cancel, a reduce or a move, and queues it.
library AmendmentAdmission {
    using MarketLib for Spec;

    uint176 private constant FIRST_BIT = 1;

    function admit(SequencerStorage storage state, address user, Instruction calldata change)
        internal
        returns (uint256)
    {
        Action action = change.action;
        require(action < Action.PriceUpdate, IErrors.InvalidAction());
        uint256 unused = uint256(change.pair) | change.stopPrice | change.expiry | uint256(change.stp) | change.levels;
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

        (Order order, address owner) = state.find(id);
        require(owner == user || !order.exists(), IErrors.NotOrderOwner(id));
        Request request = _header(action, order);
        if (action == Action.Reduce) {
            require(change.amount != 0, IErrors.ZeroAmount());
            if (order.exists()) request = request.withSize(0, _lotsToTakeOff(state, order, change.amount));
            return state.queue.push(owner, request.withTarget(id, 0));
        }

        require(change.price != 0, IErrors.ZeroPrice());
        uint256 topUp = 0;
        if (order.exists()) {
            uint256 price;
            (price, topUp) = _fundMove(state, user, id, order, change.price);
            request = request.withSize(price, order.lots());
        } else {
            require(
                state.queue.length() < SequencerStorageLib.QUEUE_LIMIT,
                IErrors.QueueFull(SequencerStorageLib.QUEUE_LIMIT)
            );
        }
        return state.queue.push(owner, request.withTarget(id, topUp));
    }

    /// @dev Neither the queue's length nor the market's state is read, so nothing can stop a cancel.
    function cancel(SequencerStorage storage state, address user, uint256 id) internal returns (uint256) {
        (Order order, address owner) = state.find(id);
        require(owner == user || !order.exists() || order.isExpired(block.timestamp), IErrors.NotOrderOwner(id));
        return state.queue.push(owner, _header(Action.Cancel, order).withTarget(id, 0));
    }

    function _header(Action action, Order order) private pure returns (Request) {
        return RequestLib.pack(action, order.isAsk(), Stp.Default, order.market(), order.trader());
    }

    function _lotsToTakeOff(SequencerStorage storage state, Order order, uint256 amount)
        private
        view
        returns (uint256 lots)
    {
        AdmissionRules admission = state.markets[state.pairs[order.market()]].admission;
        Spec spec = admission.spec();
        // Any amount that covers the order removes it, however large.
        if (amount >= order.lots() * spec.lot()) return order.lots();
        lots = spec.toLots(amount);
        _checkNoNewDust(admission, order, spec.notionalDown((order.lots() - lots) * order.price()));
    }

    /// @dev A move may not take from the free balance when it is processed, so a bid that goes up locks the difference
    /// now. If a waiting move lowers this bid first, that refunds part of its lock: so this move locks, as far as the
    /// balance goes, for the rise from the lowest price that it may find.
    function _fundMove(SequencerStorage storage state, address user, uint256 id, Order order, uint256 newPrice)
        private
        returns (uint256 price, uint256 topUp)
    {
        unchecked {
            (Market storage market, AdmissionRules admission) = state.trading(state.pairs[order.market()]);
            Spec spec = admission.spec();
            price = spec.toTicks(newPrice);
            uint256 notional = spec.notionalDown(order.lots() * price);
            market.checkMaximum(admission, notional);
            _checkNoNewDust(admission, order, notional);
            if (order.isAsk()) return (price, 0);

            uint256 lowest = _lowerFloor(state, id, order, price);
            if (price > lowest) {
                uint256 rise = price > order.price() ? price - order.price() : 0;
                (, topUp) =
                    state.queue.account.lock(user, spec.quote(), order.lots() * spec.atomUnits(), rise, price - lowest);
            }
        }
    }

    /// @dev Returns the lowest price that waiting moves may give the bid, and records this move if it lowers the bid.
    function _lowerFloor(SequencerStorage storage state, uint256 id, Order order, uint256 price)
        private
        returns (uint256)
    {
        BidFloor storage stored = state.bidFloors[order.trader() << 16 | order.market()];
        // forge-lint: disable-next-line(unsafe-typecast)
        uint176 bit = FIRST_BIT << uint8(id % 176);
        (uint40 headId, uint40 nextId) = (state.queue.headId, state.queue.nextId);
        (uint40 floor, uint40 lastMove, uint176 orders) = (stored.price, stored.requestId, stored.orders);
        if (lastMove < headId) (floor, orders) = (type(uint40).max, 0);

        if (price < order.price()) {
            uint40 lowered = price < floor ? SafeCast.toUint40(price) : floor;
            (stored.price, stored.requestId, stored.orders) = (lowered, nextId, orders | bit);
        }
        return orders & bit != 0 && floor < order.price() ? floor : order.price();
    }

    /// @dev An amendment may not take an order below the minimum. One that has traded is exempt, since a fill that
    /// the trader has yet to see must not fail their whole call.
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
