// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "../interfaces/IErrors.sol";
import {Action, InstructionV2} from "../interfaces/Types.sol";
import {Conversions} from "../lib/Conversions.sol";
import {Actions} from "../types/Actions.sol";
import {Order} from "../types/Order.sol";
import {Request} from "../types/Request.sol";
import {Spec} from "../types/Spec.sol";
import {AdmissionRules} from "./AdmissionRules.sol";
import {MarketLib} from "./Market.sol";
import {MoveAdmission} from "./MoveAdmission.sol";
import {SequencerStorage} from "./SequencerStorage.sol";

/// @notice Checks a cancel, a reduce, a move or a replace, and queues it.
library AmendmentAdmission {
    using Actions for Action;
    using Conversions for Spec;

    function admit(SequencerStorage storage state, address user, InstructionV2 memory change)
        internal
        returns (uint256)
    {
        Action action = change.action;
        uint256 unused = change.stopPrice | change.expiry | uint256(change.stp) | change.levels | change.worstPrice;
        if (action <= Action.Reduce) {
            unused |= uint256(change.pair) | change.price | (action == Action.Cancel ? change.amount : 0);
        } else if (action <= Action.MovePostOnly) {
            unused |= change.amount;
        } else {
            require(action.isReplace(), IErrors.InvalidAction());
        }
        if (change.orderId != 0) unused |= change.clientId;
        require(unused == 0, IErrors.UnexpectedField());
        if (change.pair == 0) require(!change.isAsk, IErrors.UnexpectedField());

        uint256 id = change.orderId;
        if (change.clientId != 0) {
            id = state.clientIds[user][change.clientId];
            require(id != 0, IErrors.UnknownClientId(change.clientId));
        }
        if (action == Action.Cancel) return cancel(state, user, id);

        (Order order, address owner) = state.findOrder(id);
        if (owner != user) require(!order.exists(), IErrors.NotOrderOwner(id));
        Request request;
        if (action == Action.Reduce) {
            require(change.amount != 0, IErrors.ZeroAmount());
            request = order.amendment(Action.Reduce).withTarget(id, 0);
            if (order.exists()) request = request.withSize(0, _lotsToTakeOff(state, id, order, change.amount));
        } else {
            request = MoveAdmission.check(state, user, change, id, order);
        }
        return state.queue.push(owner, request);
    }

    /// @notice Queues a cancel of the user's own order, or of anyone's that has expired, is void or has finished.
    /// @dev Neither the queue's length nor the market's state is read, so nothing can stop a cancel.
    function cancel(SequencerStorage storage state, address user, uint256 id) internal returns (uint256) {
        (Order order, address owner) = state.findOrder(id);
        Request request = order.amendment(Action.Cancel).withTarget(id, 0);
        if (owner != user && order.exists() && !order.isExpired(block.timestamp)) {
            require(state.orderBook.readIsVoid(id), IErrors.NotOrderOwner(id));
            // A renewal of the owner's switch may be waiting in the queue, so the book judges the order again.
            request = request.onlyIfVoid();
        }
        return state.queue.push(owner, request);
    }

    function _lotsToTakeOff(SequencerStorage storage state, uint256 id, Order order, uint256 amount)
        private
        view
        returns (uint256 lots)
    {
        AdmissionRules admission = state.admissions[order.market()];
        Spec spec = admission.spec();
        order = state.waitingMoves.get(id, state.queue.bounds).atItsLargest(order);
        // Any amount that covers the order removes it, however large.
        if (amount >= order.lots() * spec.lot()) return order.lots();
        lots = spec.toLots(amount);
        MarketLib.checkNoNewDust(admission, order, spec.notionalDown((order.lots() - lots) * order.price()));
    }
}
