// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Result} from "../../interfaces/Types.sol";
import {Steps} from "../../lib/Steps.sol";
import {Batch} from "../../lib/matching/Batch.sol";
import {Auction, Book, MarketRecord} from "../../lib/matching/Book.sol";
import {Lists} from "../../lib/matching/Lists.sol";
import {Voids} from "../../lib/matching/Voids.sol";
import {Level} from "../../types/Level.sol";
import {ASKS, BIDS, List} from "../../types/List.sol";
import {Order} from "../../types/Order.sol";
import {Removal} from "../Removal.sol";

/// @notice Finds how much of a round crosses, and its one price. It fills nothing, and removes the expired and void
/// orders that it meets. `batch.time` is the round's end.
/// @dev No cast loses anything: ids and prices have 40 bits, an order's lots 48, and no 2^40 orders pass 2^88 lots.
// forge-lint: disable-start(unsafe-typecast)
library RoundPricing {
    /// @param paired How many of the order's lots have been paired.
    /// @param lapse As `lapseAtEnd` returns it.
    struct Cursor {
        uint256 id;
        Order order;
        uint256 paired;
        Result lapse;
    }

    /// @notice Starts at the best bid and ask, if they cross.
    function begin(Book storage book, Batch memory batch, Auction memory auction) internal view {
        (uint256 bid, uint256 ask) = (batch.prices.best(BIDS), batch.prices.best(ASKS));
        if (ask == 0 || bid < ask) return;
        auction.bidId = uint40(Lists.levelAt(book, batch, BIDS, bid).head());
        auction.askId = uint40(Lists.levelAt(book, batch, ASKS, ask).head());
    }

    /// @notice Pairs bids with asks, best first, until they no longer cross, and then sets the round's price.
    /// @return done False if the steps ran out; `auction` then says where to go on.
    function advance(Book storage book, Batch memory batch, Auction memory auction) internal returns (bool done) {
        // Finding the place again costs steps too, so a call that begins with any takes at least one turn.
        bool hasSteps = batch.steps > 0;
        Cursor memory bid;
        Cursor memory ask;
        _moveTo(book, batch, bid, auction.bidId);
        _moveTo(book, batch, ask, auction.askId);
        (bid.paired, ask.paired) = (auction.bidLots, auction.askLots);
        unchecked {
            for (; hasSteps; hasSteps = batch.steps > 0) {
                if (bid.lapse != Result.Ok) {
                    _drop(book, batch, bid);
                } else if (ask.lapse != Result.Ok) {
                    _drop(book, batch, ask);
                } else if (ask.id == 0 || bid.order.price() < ask.order.price()) {
                    if (auction.lots != 0) auction.price = uint40(_price(book, batch, auction, bid.order, ask.order));
                    (auction.bidId, auction.bidLots, auction.lastBid) = (0, 0, 0);
                    (auction.askId, auction.askLots, auction.lastAsk) = (0, 0, 0);
                    return true;
                } else {
                    (uint256 bidLeft, uint256 askLeft) = (bid.order.lots() - bid.paired, ask.order.lots() - ask.paired);
                    uint256 lots = bidLeft < askLeft ? bidLeft : askLeft;
                    auction.lots += uint88(lots);
                    (auction.lastBid, auction.lastAsk) = (uint40(bid.order.price()), uint40(ask.order.price()));
                    _pair(book, batch, bid, lots);
                    _pair(book, batch, ask, lots);
                }
            }
        }
        (auction.bidId, auction.bidLots) = (uint40(bid.id), uint48(bid.paired));
        (auction.askId, auction.askLots) = (uint40(ask.id), uint48(ask.paired));
    }

    /// @notice Returns `Ok` for an order that takes part in its round, and else the result with which it ends.
    function lapseAtEnd(Book storage book, Batch memory batch, uint256 id, Order order) internal view returns (Result) {
        if (Voids.wasVoid(book, batch, id, order)) return Result.Cancelled;
        return order.isExpired(batch.time) ? Result.Expired : Result.Ok;
    }

    /// @notice Returns the round's price: the tick nearest the mark price, or else the midpoint, at which every paired
    /// order may trade and no other is left wanting to.
    /// @dev Ties round down. `bid` and `ask` are the best that are left, or none.
    function _price(Book storage book, Batch memory batch, Auction memory auction, Order bid, Order ask)
        private
        view
        returns (uint256 price)
    {
        uint256 low = bid.price() > auction.lastAsk ? bid.price() : auction.lastAsk;
        uint256 high = ask.exists() && ask.price() < auction.lastBid ? ask.price() : auction.lastBid;

        MarketRecord storage record = book.markets[batch.market];
        if (record.oraclePrice != 0 && batch.time < record.oracleExpiry) {
            price = (record.oraclePrice + (batch.tick - 1) / 2) / batch.tick;
        } else {
            price = batch.prices.lastTrade();
            if (price == 0) return (low + high) / 2;
        }
        return price < low ? low : price > high ? high : price;
    }

    function _pair(Book storage book, Batch memory batch, Cursor memory cursor, uint256 lots) private view {
        unchecked {
            cursor.paired += lots;
        }
        if (cursor.paired == cursor.order.lots()) _moveTo(book, batch, cursor, _successor(book, batch, cursor));
    }

    function _drop(Book storage book, Batch memory batch, Cursor memory cursor) private {
        uint256 next = _successor(book, batch, cursor);
        batch.spend(Steps.MAKER - Steps.UNLINK);
        Removal.remove(book, batch, cursor.id, cursor.order, cursor.lapse);
        _moveTo(book, batch, cursor, next);
    }

    function _moveTo(Book storage book, Batch memory batch, Cursor memory cursor, uint256 id) private view {
        (cursor.id, cursor.order, cursor.paired) = (id, book.order(id), 0);
        cursor.lapse = id == 0 ? Result.Ok : lapseAtEnd(book, batch, id, cursor.order);
    }

    /// @notice Returns the id of the next order by price and time, or 0.
    function _successor(Book storage book, Batch memory batch, Cursor memory cursor) private view returns (uint256) {
        batch.spend(2 * Steps.WALK);
        List list = cursor.order.list();
        Level level = Lists.levelAt(book, batch, list, cursor.order.price());
        if (cursor.id != level.tail()) return cursor.order.next();
        return level.next() == 0 ? 0 : Lists.levelAt(book, batch, list, level.next()).head();
    }
}
// forge-lint: disable-end(unsafe-typecast)
