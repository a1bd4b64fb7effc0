// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../interfaces/IOrderBook.sol";
import {Action} from "../interfaces/Types.sol";
import {Steps} from "../lib/Steps.sol";
import {Batch} from "../lib/matching/Batch.sol";
import {Book, MarketRecord} from "../lib/matching/Book.sol";
import {Lists} from "../lib/matching/Lists.sol";
import {Phase, Progress} from "../lib/matching/Progress.sol";
import {Voids} from "../lib/matching/Voids.sol";
import {BUY_STOPS, SELL_STOPS} from "../types/List.sol";
import {Order} from "../types/Order.sol";
import {Removal} from "./Removal.sol";
import {SpotSettlement} from "./SpotSettlement.sol";

/// @notice Stop orders: their wait, and the order in which they fire.
abstract contract Stops is SpotSettlement {
    /// @notice Fires a new stop at once if the mark price has reached it, and else sends it to wait.
    function _beginStop(Book storage book, Batch memory batch, Progress memory progress, Order order, uint256 stopPrice)
        internal
    {
        uint256 mark = _mark(book, batch);
        if (mark != 0 && !order.list().isBetter(mark, stopPrice * batch.tick)) {
            return _trigger(book, batch, progress, batch.requestId, order);
        }
        batch.spend(Steps.STOP);
        book.stopLimits[batch.requestId] |= order.price();
        progress.id = batch.requestId;
        progress.order = order.withPrice(stopPrice);
        progress.phase = Phase.Resting;
    }

    /// @notice Returns the next stop to fire, or 0: buys first, in the order that the price reaches them, then by id.
    /// @dev A stop that the mark has reached at any check of this request fires, even if the mark has since gone back.
    function _nextDueStop(Book storage book, Batch memory batch, Progress memory progress)
        internal
        view
        returns (uint256 id)
    {
        uint256 mark = _mark(book, batch);
        if (mark != 0) {
            if (progress.highMark == 0 || mark < progress.lowMark) progress.lowMark = mark;
            if (mark > progress.highMark) progress.highMark = mark;
        }
        if (progress.highMark == 0) return 0;

        uint256 buy = batch.prices.best(BUY_STOPS);
        if (buy != 0 && buy * batch.tick <= progress.highMark) {
            return Lists.levelAt(book, batch, BUY_STOPS, buy).head();
        }
        uint256 sell = batch.prices.best(SELL_STOPS);
        if (sell * batch.tick >= progress.lowMark) return Lists.levelAt(book, batch, SELL_STOPS, sell).head();
    }

    /// @notice Takes a waiting stop in hand as a market or limit order, or removes it if it has expired or is void.
    function _fireStop(Book storage book, Batch memory batch, Progress memory progress, uint256 id) internal {
        batch.spend(Steps.STOP);
        Order order = book.order(id);
        if (_hasLapsed(book, id, order, batch.time)) {
            return Removal.remove(book, batch, id, order, _lapseResult(book, id, order, batch.time));
        }
        if (order.isA(Action.StopLimit)) Voids.spareStop(book, batch, id, order);

        Lists.unlink(book, batch, id, order);
        order = order.withPrice(Removal.tradingPrice(book, id, order));
        book.setOrder(id, _activated(order));
        _trigger(book, batch, progress, id, order);
    }

    function _trigger(Book storage book, Batch memory batch, Progress memory progress, uint256 id, Order order)
        private
    {
        emit IOrderBook.StopTriggered(id);
        uint256 worst = book.stopLimits[id] >> 40;
        delete book.stopLimits[id];
        order = _activated(order);
        _beginOrder(book, batch, progress, id, order, Removal.lockedFor(book, id, order, order.lots()), 0, worst);
    }

    function _activated(Order order) private pure returns (Order) {
        return order.withAction(order.isA(Action.StopLimit) ? Action.Limit : Action.Market);
    }

    /// @notice Returns the mark price: the oracle's, or without a feed the last trade's.
    /// @dev It has 8 decimals, since an oracle price need not lie on a tick. It is 0, and so fires nothing, before the
    /// first trade and while the oracle price has expired.
    function _mark(Book storage book, Batch memory batch) private view returns (uint256 mark) {
        MarketRecord storage record = book.markets[batch.market];
        mark = record.oraclePrice;
        if (mark == 0) return batch.prices.lastTrade() * batch.tick;
        if (batch.time >= record.oracleExpiry) return 0;
    }
}
