// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IErrors} from "../interfaces/IErrors.sol";
import {ISequencer} from "../interfaces/ISequencer.sol";
import {Action, InstructionV2} from "../interfaces/Types.sol";
import {Conversions} from "../lib/Conversions.sol";
import {QueueBounds} from "../lib/queue/QueueBounds.sol";
import {Actions} from "../types/Actions.sol";
import {Order} from "../types/Order.sol";
import {Request, RequestLib} from "../types/Request.sol";
import {Spec} from "../types/Spec.sol";
import {MAX_LOTS} from "../types/Units.sol";
import {AdmissionRules} from "./AdmissionRules.sol";
import {Market, MarketLib} from "./Market.sol";
import {SequencerStorage} from "./SequencerStorage.sol";
import {OrderRange, OrderRangeLib} from "./WaitingMoves.sol";

/// @notice Checks a move or a replace, and locks what it needs on top.
/// @dev It may not take from the free balance when it is processed, so it locks now, for the order as that will be by
/// then: each earlier move refunds what it does not need. Where that is in doubt, a bid must afford the least that it
/// may need, and locks for the most as far as the balance goes.
///
/// No product overflows: ticks have 40 bits, lots 48, and a lot or an atom at most 130 in token units.
library MoveAdmission {
    using Conversions for Spec;

    /// @notice Returns the request to queue for `change`, which is for the user's own `order`, or one that has finished.
    function check(SequencerStorage storage state, address user, InstructionV2 memory change, uint256 id, Order order)
        internal
        returns (Request request)
    {
        require(change.price != 0, IErrors.ZeroPrice());
        Action action = change.action;
        if (action >= Action.Replace) require(change.pair != 0, IErrors.UnknownMarket(0));
        request = Actions.movesPostOnly(action) ? order.amendment(Action.MovePostOnly) : order.amendment(Action.Move);
        request = request.withTarget(id, 0);
        if (!order.exists()) {
            state.requireRoom();
            return request;
        }

        AdmissionRules admission = _admissionOf(state, change, id, order);
        request = request.withSize(admission.spec().toTicks(change.price), 0);
        if (change.amount != 0) return _checkReplace(state, admission, user, request, order, change.amount);
        request = _checkMove(state, admission, user, request, order);
        if (admission.hasAuctions() && state.markets[state.pairs[order.market()]].isInRound()) {
            request = request.extended();
        }
    }

    /// @notice Returns the rules of the order's market. Reverts if `change` names another market or side, or if no move
    /// is admitted there now.
    function _admissionOf(SequencerStorage storage state, InstructionV2 memory change, uint256 id, Order order)
        private
        view
        returns (AdmissionRules admission)
    {
        if (change.pair == 0) {
            admission = state.admissions[order.market()];
        } else {
            admission = state.markets[change.pair].admission;
            if (!order.isOn(admission.spec().market(), change.isAsk)) {
                revert IErrors.OrderMismatch(id, state.pairs[order.market()], order.isAsk());
            }
        }
        if (admission.isCancelOnly()) revert IErrors.CancelOnly(state.pairs[order.market()]);
        state.requireRoom();
    }

    /// @notice Completes a request that changes only the price. A bid's top-up is in ticks a lot.
    function _checkMove(
        SequencerStorage storage state,
        AdmissionRules admission,
        address user,
        Request request,
        Order order
    ) private returns (Request) {
        unchecked {
            Spec spec = admission.spec();
            uint256 price = request.price();
            bool mayBreakLimit =
                spec.notionalDown(order.lots() * price) < admission.minNotional() || admission.hasMaxNotional();
            // An ask locks nothing, so its waiting replaces are not worth reading unless a notional limit is at stake.
            if (order.isAsk() && !mayBreakLimit) return request.withSize(0, order.lots());
            OrderRange range = _rangeOf(state, request.target(), order);
            if (mayBreakLimit || range.lots() != 0) {
                order = range.atItsLargest(order);
                _checkNotional(state, admission, order, order.lots(), price);
            }
            request = request.withSize(0, order.lots());
            if (order.isAsk()) return request;

            uint256 topUp = 0;
            if (price > range.lowest()) {
                uint256 least = price > range.highest() ? price - range.highest() : 0;
                (, topUp) =
                    state.lock(user, spec.quote(), order.lots() * spec.atomUnits(), least, price - range.lowest());
            }
            _noteRange(state, range, request, _isSure(request, order) && range.lowest() + topUp >= price, range.lots());
            return request.withTarget(0, topUp);
        }
    }

    /// @notice Completes a request that changes the size too. A bid's top-up is in atoms.
    /// @param change Of the amount, in two's complement.
    function _checkReplace(
        SequencerStorage storage state,
        AdmissionRules admission,
        address user,
        Request request,
        Order order,
        uint256 change
    ) private returns (Request) {
        unchecked {
            Spec spec = admission.spec();
            bool grows = change >> 255 == 0;
            request = request.asReplace(grows).withSize(0, spec.toLots(grows ? change : 0 - change));
            OrderRange range = _rangeOf(state, request.target(), order);
            order = range.atItsLargest(order);
            uint256 lots = request.resized(order.lots());
            require(lots <= MAX_LOTS, IErrors.AmountTooLarge(lots * spec.lot(), MAX_LOTS * spec.lot()));
            // Fills may have left less than is to come off. The order is then removed, and that is no error.
            if (lots != 0) _checkNotional(state, admission, order, lots, request.price());

            bool isFunded = true;
            if (!order.isAsk()) (request, isFunded) = _fundBid(state, spec, user, request, order.lots(), range);
            else if (grows) state.lock(user, spec.base(), request.lots() * spec.lotUnits(), 1, 1);
            bool isSure = isFunded && _isSure(request, order);
            _noteRange(state, range, request, isSure, isSure || grows ? Math.max(lots, 1) : order.lots());
            return request;
        }
    }

    /// @notice Locks what a bid of up to `lots` needs for a replace, and returns the request with that top-up.
    /// @dev What a lower price frees pays for new lots, unless fills take the old ones first. So only the least counts it.
    /// @return isFunded Whether the top-up is enough in any case.
    function _fundBid(
        SequencerStorage storage state,
        Spec spec,
        address user,
        Request request,
        uint256 lots,
        OrderRange range
    ) private returns (Request, bool isFunded) {
        unchecked {
            uint256 price = request.price();
            uint256 needed = request.resized(lots) * price;
            uint256 most = Math.saturatingSub(needed, lots * Math.min(range.lowest(), price));
            if (most == 0) return (request, true);
            uint256 least = Math.saturatingSub(needed, lots * range.highest());
            (, uint256 atoms) = state.lock(user, spec.quote(), spec.atomUnits(), least, most);
            if (atoms >= RequestLib.LARGE_TOP_UP) {
                state.orderBook.setTopUp(state.queue.bounds.nextId(), atoms);
                emit ISequencer.TopUpLocked(state.queue.bounds.nextId(), atoms);
            }
            return (request.withTarget(0, Math.min(atoms, RequestLib.LARGE_TOP_UP)), atoms == most);
        }
    }

    /// @notice Reverts unless `order` may become one of `lots` at `price`, by the market's notional limits.
    function _checkNotional(
        SequencerStorage storage state,
        AdmissionRules admission,
        Order order,
        uint256 lots,
        uint256 price
    ) private view {
        unchecked {
            uint256 notional = admission.spec().notionalDown(lots * price);
            if (admission.hasMaxNotional()) {
                Market storage market = state.markets[state.pairs[order.market()]];
                if (order.isAsk()) state.checkSellMaximum(market, admission, lots, price);
                else market.checkMaximum(admission, notional);
            }
            MarketLib.checkNoNewDust(admission, order, notional);
        }
    }

    /// @notice Returns the range in which a request queued now will find the order.
    function _rangeOf(SequencerStorage storage state, uint256 id, Order order) private view returns (OrderRange range) {
        QueueBounds bounds = state.queue.bounds;
        range = state.waitingMoves.get(id, bounds);
        if (range.exists()) return range;
        uint256 highest = order.price();
        // A queued `Opponent` buy will rest at whatever ask it finds, up to what it is funded for.
        uint256 lowest = id >= bounds.headId() && order.isA(Action.Opponent) ? 1 : highest;
        return OrderRangeLib.pack(lowest, highest, 0, 0, 0);
    }

    /// @notice Whether nothing but a want of funds can turn the request down and leave its order as it is.
    /// @dev A post-only one may be turned down, and so may that of a stop which has not fired.
    function _isSure(Request request, Order order) private pure returns (bool) {
        return request.isA(Action.Move) && !order.isStop();
    }

    /// @notice Notes the range that the order may lie in after `request`, which is the next to be queued.
    function _noteRange(SequencerStorage storage state, OrderRange range, Request request, bool isSure, uint256 lots)
        private
    {
        (uint256 price, uint256 lowest, uint256 highest) = (request.price(), range.lowest(), range.highest());
        if (isSure || price < lowest) lowest = price;
        if (isSure || price > highest) highest = price;
        QueueBounds bounds = state.queue.bounds;
        state.waitingMoves.set(OrderRangeLib.pack(lowest, highest, request.target(), bounds.nextId(), lots), bounds);
    }
}
