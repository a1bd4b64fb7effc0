// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../../interfaces/IOrderBook.sol";
import {Result} from "../../interfaces/Types.sol";
import {Actions} from "../../types/Actions.sol";
import {Order} from "../../types/Order.sol";
import {Request} from "../../types/Request.sol";
import {Trader} from "../../types/Trader.sol";
import {Steps} from "../Steps.sol";
import {Batch} from "./Batch.sol";
import {Book, Voiding} from "./Book.sol";

/// @notice Void orders and the dead man's switch. Ids only grow, so one id marks off any number of a trader's orders.
/// @dev Nothing runs when a switch's deadline passes. From then on all that the trader has resting counts as void, and
/// `catchUp` turns that into an id before another order of theirs can rest, or the deadline change.
library Voids {
    /// @notice Whether a stored order is void for a request that was queued at `time`.
    function isVoid(Book storage book, uint256 id, Order order, uint256 time) internal view returns (bool) {
        Trader trader = book.trader(order.trader());
        if (!trader.mayHaveVoided(id, time)) return false;
        // A stop-market order that has fired is still stored while its sweep is paused, but it never rests.
        if (order.isIn(Actions.STOPS | Actions.MARKET)) return id < stopsBelow(book, order.trader());
        return trader.isOverdue(time) || book.survivors[id] != trader.restingBelow();
    }

    /// @notice Whether an order was void when its auction's round ended, at `batch.time`, and charges for finding out.
    /// @dev A round may be cleared long after its end, and what its traders have voided since must not count.
    function wasVoid(Book storage book, Batch memory batch, uint256 id, Order order) internal view returns (bool) {
        batch.spend(Steps.WALK);
        Trader trader = book.trader(order.trader());
        if (trader.isOverdue(batch.time)) return true;
        if (id >= trader.restingBelow()) return false;

        // A binary search for the last voiding that counts. At most `unknown` more follow the first `counting`.
        batch.spend(Steps.WALK);
        Voiding[] storage history = book.voidings[order.trader()];
        (uint256 counting, uint256 restingBelow) = (0, 0);
        for (uint256 unknown = history.length; unknown != 0; unknown /= 2) {
            batch.spend(Steps.WALK);
            uint256 middle = counting + (unknown + 1) / 2;
            Voiding storage voiding = history[middle - 1];
            if (voiding.time <= batch.time) (counting, restingBelow) = (middle, voiding.restingBelow);
        }
        return id < restingBelow;
    }

    /// @notice Returns the id below which the trader's waiting stops are void.
    function stopsBelow(Book storage book, uint256 trader) internal view returns (uint256) {
        Voiding[] storage history = book.voidings[trader];
        unchecked {
            return history.length == 0 ? 0 : history[history.length - 1].stopsBelow;
        }
    }

    /// @notice Carries out a `VoidAll` or a `CancelAfter`.
    function process(Book storage book, Batch memory batch, Request request) internal {
        emit IOrderBook.RequestProcessed(batch.requestId, Result.Ok);
        uint256 number = request.trader();
        catchUp(book, batch, number);
        Trader trader = book.trader(number);
        if (request.isCancelAfter()) {
            book.setTrader(number, trader.withDeadline(request.deadline()));
            emit IOrderBook.SwitchSet(trader.owner(), request.deadline());
        } else {
            unchecked {
                // A round that ends in this very second is over already.
                _void(book, batch, number, trader, batch.time + 1, true);
            }
        }
    }

    /// @notice Records that the trader's switch has fired, if it has, and turns it off. The order of the request in
    /// hand, and all later ones, are then live.
    function catchUp(Book storage book, Batch memory batch, uint256 number) internal {
        Trader trader = book.trader(number);
        if (trader.isOverdue(batch.time)) _void(book, batch, number, trader.withDeadline(0), trader.deadline(), false);
    }

    /// @notice Keeps a live stop-limit, which is firing now, from counting among the orders that were voided as it waited.
    function spareStop(Book storage book, Batch memory batch, uint256 id, Order order) internal {
        catchUp(book, batch, order.trader());
        uint256 restingBelow = book.trader(order.trader()).restingBelow();
        if (id >= restingBelow) return;
        batch.spend(Steps.STOP);
        book.survivors[id] = restingBelow;
    }

    /// @notice Voids the trader's orders from before the request in hand, and stores `trader` with that change.
    function _void(Book storage book, Batch memory batch, uint256 number, Trader trader, uint256 time, bool withStops)
        private
    {
        batch.spend(Steps.VOID);
        uint256 id = batch.requestId;
        book.setTrader(number, trader.withRestingBelow(id));
        uint256 stops = withStops ? id : stopsBelow(book, number);
        Voiding storage voiding = book.voidings[number].push();
        // forge-lint: disable-next-line(unsafe-typecast)
        (voiding.time, voiding.restingBelow, voiding.stopsBelow) = (uint40(time), uint40(id), uint40(stops));
        emit IOrderBook.OrdersVoided(trader.owner(), id, time, withStops);
    }
}
