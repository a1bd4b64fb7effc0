// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../interfaces/IOrderBook.sol";
import {Action, Result} from "../interfaces/Types.sol";
import {Steps} from "../lib/Steps.sol";
import {Batch} from "../lib/matching/Batch.sol";
import {Book} from "../lib/matching/Book.sol";
import {Lists} from "../lib/matching/Lists.sol";
import {Progress} from "../lib/matching/Progress.sol";
import {Order, OrderLib} from "../types/Order.sol";
import {Request} from "../types/Request.sol";
import {LimitOrders} from "./LimitOrders.sol";
import {Locks} from "./Locks.sol";
import {Removal} from "./Removal.sol";

/// @notice Cancels, reduces and moves.
/// @dev Ownership needs no check here: the Sequencer made it, and an id is never given to a second order.
abstract contract Amendments is LimitOrders {
    /// @notice Carries out a cancel or a reduce, and ends any amendment of an order that had finished when it was
    /// queued.
    function _cancelOrReduce(Book storage book, Batch memory batch, Request request) internal {
        uint256 id = request.target();
        Order order = book.order(id);
        if (!order.exists()) {
            // A clear request names no order, and has done its work by the time that it begins.
            emit IOrderBook.RequestProcessed(batch.requestId, id == 0 ? Result.Ok : Result.NotOpen);
        } else if (order.isExpired(batch.time)) {
            _expire(book, batch, id, order);
        } else {
            emit IOrderBook.RequestProcessed(batch.requestId, Result.Ok);
            uint256 lots = request.lots();
            if (request.isA(Action.Cancel) || lots >= order.lots()) {
                return Removal.remove(book, batch, id, order, Result.Cancelled);
            }
            batch.spend(Steps.UNLINK);
            Lists.shrink(book, batch, id, order, lots);
            Locks.release(batch, order, Removal.lockedFor(book, id, order, lots));
            unchecked {
                emit IOrderBook.OrderReduced(id, (order.lots() - lots) * batch.lot);
            }
        }
    }

    /// @notice Takes an order off its level and in hand at its new price, or says why not and refunds what the move
    /// locked.
    function _move(Book storage book, Batch memory batch, Progress memory progress, Request request) internal {
        uint256 id = request.target();
        Order order = book.order(id);
        unchecked {
            // Only what was locked at enqueue may pay for a move: a free balance would depend on when it is processed.
            uint256 topUp = request.lots() * request.topUp();
            uint256 funds = order.isAsk() ? order.lots() : order.lots() * order.price() + topUp;
            Result result = _judgeMove(batch, request, order, funds);
            if (result == Result.Ok) {
                emit IOrderBook.RequestProcessed(batch.requestId, Result.Ok);
                Lists.unlink(book, batch, id, order);
                if (!batch.schedule.exists()) order = order.withAction(Action.Limit);
                return _beginLimit(book, batch, progress, id, order.withPrice(request.price()), funds);
            }
            Locks.release(batch, OrderLib.from(request), topUp);
            if (result == Result.Expired) _expire(book, batch, id, order);
            else emit IOrderBook.RequestProcessed(batch.requestId, result);
        }
    }

    function _expire(Book storage book, Batch memory batch, uint256 id, Order order) private {
        emit IOrderBook.RequestProcessed(batch.requestId, Result.Expired);
        Removal.remove(book, batch, id, order, Result.Expired);
    }

    /// @notice Returns `Ok` if the move can be made, and else the result that says why not.
    /// @dev Anything but `Ok` and `Expired` leaves the order as it is.
    function _judgeMove(Batch memory batch, Request request, Order order, uint256 funds) private pure returns (Result) {
        if (!order.exists()) return Result.NotOpen;
        if (order.isExpired(batch.time)) return Result.Expired;
        if (order.isStop()) return Result.NotMovable;
        if (request.isA(Action.MovePostOnly) && !batch.schedule.exists()) {
            uint256 best = batch.prices.best(order.opposite());
            if (best != 0 && !order.opposite().isBetter(request.price(), best)) return Result.WouldTake;
        }
        unchecked {
            return order.isAsk() || order.lots() * request.price() <= funds ? Result.Ok : Result.Underfunded;
        }
    }
}
