// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../interfaces/IOrderBook.sol";
import {Action, Result} from "../interfaces/Types.sol";
import {Actions} from "../types/Actions.sol";
import {Order, OrderLib} from "../types/Order.sol";
import {Request} from "../types/Request.sol";
import {Batch} from "./Batch.sol";
import {Book} from "./Book.sol";
import {Lists} from "./Lists.sol";
import {Progress} from "./Progress.sol";
import {Removal} from "./Removal.sol";
import {Steps} from "./Steps.sol";
import {Taking} from "./Taking.sol";

/// @notice Cancels, reduces and moves.
/// @dev Ownership needs no check here: the Sequencer made it, and an id is never given to a second order.
library Amending {
    function amend(Book storage book, Batch memory batch, Progress memory progress, Request request) internal {
        uint256 id = request.target();
        Order order = book.order(id);
        Result result = _judge(batch, request, order);
        emit IOrderBook.RequestProcessed(batch.requestId, result);

        unchecked {
            uint256 topUp = request.lots() * request.topUp();
            if (result != Result.Ok) {
                batch.release(OrderLib.from(request), topUp);
                if (result == Result.Expired) Removal.remove(book, batch, id, order, result);
            } else if (request.isIn(Actions.MOVES)) {
                Lists.unlink(book, batch, id, order);
                uint256 funds = order.isAsk() ? order.lots() : order.lots() * order.price() + topUp;
                Taking.begin(
                    book, batch, progress, id, order.withAction(Action.Limit).withPrice(request.price()), funds, 0, 0
                );
            } else if (request.isA(Action.Reduce) && request.lots() < order.lots()) {
                batch.spend(Steps.UNLINK);
                Lists.shrink(book, batch, id, order, request.lots());
                batch.release(order, Removal.lockedFor(book, id, order, request.lots()));
                emit IOrderBook.OrderReduced(id, (order.lots() - request.lots()) * batch.lot);
            } else {
                Removal.remove(book, batch, id, order, Result.Cancelled);
            }
        }
    }

    /// @dev Anything but `Ok` and `Expired` leaves the order as it is.
    function _judge(Batch memory batch, Request request, Order order) private pure returns (Result) {
        if (!order.exists()) return Result.NotOpen;
        if (order.isExpired(batch.time)) return Result.Expired;
        if (!request.isIn(Actions.MOVES)) return Result.Ok;

        if (order.isStop()) return Result.NotMovable;
        if (request.isA(Action.MovePostOnly)) {
            uint256 best = batch.prices.best(order.opposite());
            if (best != 0 && !order.opposite().isBetter(request.price(), best)) return Result.WouldTake;
        }
        unchecked {
            // Only what was locked at enqueue may pay for a move: a free balance would depend on when it is processed.
            uint256 funds = order.lots() * order.price() + request.lots() * request.topUp();
            return order.isAsk() || order.lots() * request.price() <= funds ? Result.Ok : Result.Underfunded;
        }
    }
}
