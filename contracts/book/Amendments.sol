// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../interfaces/IOrderBook.sol";
import {Action, Result} from "../interfaces/Types.sol";
import {Steps} from "../lib/Steps.sol";
import {Batch} from "../lib/matching/Batch.sol";
import {Book} from "../lib/matching/Book.sol";
import {Lists} from "../lib/matching/Lists.sol";
import {Phase, Progress} from "../lib/matching/Progress.sol";
import {Actions} from "../types/Actions.sol";
import {Order, OrderLib} from "../types/Order.sol";
import {Request} from "../types/Request.sol";
import {MAX_LOTS} from "../types/Units.sol";
import {LimitOrders} from "./LimitOrders.sol";
import {Locks} from "./Locks.sol";
import {Removal} from "./Removal.sol";

/// @notice Cancels, reduces, moves and replaces.
/// @dev Ownership needs no check here: the Sequencer made it, and an id is never given to a second order.
abstract contract Amendments is LimitOrders {
    /// @notice Carries out a cancel or a reduce, and ends any amendment of an order that had finished when it was
    /// queued.
    function _cancelOrReduce(Book storage book, Batch memory batch, Request request) internal {
        uint256 id = request.target();
        Order order = book.order(id);
        bool isCancel = request.isA(Action.Cancel);
        if (!order.exists()) {
            // A clear request names no order, and has done its work by the time that it begins.
            _report(batch, id == 0 ? Result.Ok : Result.NotOpen);
        } else if (isCancel && request.isPlain() && !order.isExpired(batch.time)) {
            // Void or not, it ends the same way, so that is not read.
            _report(batch, Result.Ok);
            Removal.remove(book, batch, id, order, Result.Cancelled);
        } else if (_hasLapsed(book, id, order, batch.time)) {
            _removeLapsed(book, batch, id, order, isCancel);
        } else if (isCancel) {
            _report(batch, Result.NotVoid);
        } else {
            _reduce(book, batch, id, order, request.lots());
        }
    }

    /// @notice Carries out a move or a replace: takes the order off its level and in hand, with its new price and size.
    /// Otherwise it refunds what the request locked, or pauses in `Phase.Evicting` to be called again.
    function _move(Book storage book, Batch memory batch, Progress memory progress, Request request) internal {
        uint256 id = request.target();
        Order order = book.order(id);
        if (!order.exists() || order.isIn(Actions.STOPS) || _hasLapsed(book, id, order, batch.time)) {
            return _refuseMove(book, batch, request, order);
        }
        uint256 lots = order.lots();
        if (!request.isPlain()) {
            lots = request.resized(lots);
            if (lots < order.lots() && (lots == 0 || request.price() == order.price())) {
                _refund(book, batch, request);
                return _reduce(book, batch, id, order, request.lots());
            }
        }
        if (request.isA(Action.MovePostOnly) && !batch.schedule.exists()) {
            (bool done, bool wouldTake) = _evictLapsed(book, batch, order.opposite(), request.price());
            progress.phase = done ? Phase.Idle : Phase.Evicting;
            if (!done) return;
            if (wouldTake) {
                _refund(book, batch, request);
                return _report(batch, Result.WouldTake);
            }
        }
        _requeue(book, batch, progress, request, order, lots);
    }

    /// @notice Ends a move of an order that has finished, has lapsed or is a waiting stop.
    function _refuseMove(Book storage book, Batch memory batch, Request request, Order order) private {
        _refund(book, batch, request);
        if (!order.exists()) _report(batch, Result.NotOpen);
        else if (!_hasLapsed(book, request.target(), order, batch.time)) _report(batch, Result.NotMovable);
        else _removeLapsed(book, batch, request.target(), order, false);
    }

    /// @notice Unlinks the order, and begins it anew with `lots` at the request's price, if its funds cover that.
    function _requeue(
        Book storage book,
        Batch memory batch,
        Progress memory progress,
        Request request,
        Order order,
        uint256 lots
    ) private {
        unchecked {
            // Only what was locked at enqueue may pay for a move: a free balance would depend on when it is processed.
            uint256 topUp = _takeTopUp(book, batch, request);
            (uint256 funds, uint256 needed) = order.isAsk()
                ? (order.lots() + topUp, lots)
                : (order.lots() * order.price() + topUp, lots * request.price());
            if (needed > funds || lots > MAX_LOTS) {
                Locks.release(batch, order, topUp);
                return _report(batch, Result.Underfunded);
            }

            uint256 id = request.target();
            _report(batch, Result.Ok);
            Lists.unlink(book, batch, id, order);
            if (!request.isPlain()) {
                order = order.withLots(lots);
                emit IOrderBook.OrderResized(id, lots * batch.lot);
                Locks.release(batch, order, funds - needed);
                funds = needed;
            }
            if (!batch.schedule.exists()) order = order.withAction(Action.Limit);
            _beginLimit(book, batch, progress, id, order.withPrice(request.price()), funds);
        }
    }

    /// @notice Takes `lots` off an order, which keeps its place, or removes it if it has no more.
    function _reduce(Book storage book, Batch memory batch, uint256 id, Order order, uint256 lots) private {
        _report(batch, Result.Ok);
        if (lots >= order.lots()) return Removal.remove(book, batch, id, order, Result.Cancelled);
        batch.spend(Steps.UNLINK);
        Lists.shrink(book, batch, id, order, lots);
        Locks.release(batch, order, Removal.lockedFor(book, id, order, lots));
        unchecked {
            emit IOrderBook.OrderReduced(id, (order.lots() - lots) * batch.lot);
        }
    }

    /// @notice Removes an expired or void order. The request ends as the order does, but to cancel a void one is `Ok`.
    function _removeLapsed(Book storage book, Batch memory batch, uint256 id, Order order, bool isCancel) private {
        Result result = _lapseResult(book, id, order, batch.time);
        _report(batch, isCancel && result == Result.Cancelled ? Result.Ok : result);
        Removal.remove(book, batch, id, order, result);
    }

    /// @notice Returns what a move locked, lots for an ask and atoms for a bid, and clears any record of that.
    function _takeTopUp(Book storage book, Batch memory batch, Request request) private returns (uint256 topUp) {
        if (request.isPlain()) return request.moveTopUp();
        if (!request.hasLargeTopUp()) return request.replaceTopUp();
        topUp = book.topUps[batch.requestId];
        delete book.topUps[batch.requestId];
    }

    function _refund(Book storage book, Batch memory batch, Request request) private {
        Locks.release(batch, OrderLib.from(request), _takeTopUp(book, batch, request));
    }

    function _report(Batch memory batch, Result result) private {
        emit IOrderBook.RequestProcessed(batch.requestId, result);
    }
}
