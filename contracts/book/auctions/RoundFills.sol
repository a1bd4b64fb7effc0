// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../../interfaces/IOrderBook.sol";
import {Fees} from "../../lib/Fees.sol";
import {Steps} from "../../lib/Steps.sol";
import {Batch} from "../../lib/matching/Batch.sol";
import {Auction, Book} from "../../lib/matching/Book.sol";
import {Lists} from "../../lib/matching/Lists.sol";
import {ASKS, BIDS, List} from "../../types/List.sol";
import {Order, OrderLib} from "../../types/Order.sol";
import {Locks} from "../Locks.sol";

/// @notice Fills a round's best bids against its best asks, all at the round's price.
/// @dev Nothing here overflows: each amount traded was locked in the vault, which holds less than 2^127 of a token.
library RoundFills {
    /// @notice The best order of one side. It is stored and settled once for all its fills of one call.
    /// @param id 0 while none is in hand.
    /// @param left Its lots after those fills.
    /// @param received What they bring it, in token units and after fees.
    struct Head {
        uint256 id;
        Order order;
        address owner;
        uint256 left;
        uint256 received;
    }

    /// @notice Trades the best bid against the best ask at the round's price, until all that crosses is filled.
    /// @return done False if the steps ran out; `auction.lots` is then what remains to be filled.
    function advance(Book storage book, Batch memory batch, Auction memory auction) internal returns (bool done) {
        bytes32 pair = book.markets[batch.market].pair;
        (uint256 price, uint256 remaining) = (auction.price, auction.lots);
        Head memory bid;
        Head memory ask;
        while (remaining != 0 && batch.steps > 0) {
            if (bid.id == 0) _take(book, batch, bid, BIDS);
            if (ask.id == 0) _take(book, batch, ask, ASKS);
            unchecked {
                // Pricing paired these same orders in this same way, so the last trade uses up `remaining`.
                remaining -= _trade(batch, pair, bid, ask, price);
            }
            if (bid.left == 0) _settle(book, batch, bid, price);
            if (ask.left == 0) _settle(book, batch, ask, price);
        }
        if (bid.id != 0) _settle(book, batch, bid, price);
        if (ask.id != 0) _settle(book, batch, ask, price);
        if (remaining != auction.lots) batch.prices = batch.prices.withLastTrade(price);
        // forge-lint: disable-next-line(unsafe-typecast)
        auction.lots = uint88(remaining); // No more than it was.
        return remaining == 0;
    }

    function _take(Book storage book, Batch memory batch, Head memory head, List list) private view {
        batch.spend(Steps.MAKER - Steps.UNLINK);
        head.id = Lists.levelAt(book, batch, list, batch.prices.best(list)).head();
        Order order = book.order(head.id);
        (head.order, head.owner, head.left, head.received) =
        (order, book.trader(order.trader()).owner(), order.lots(), 0);
    }

    function _trade(Batch memory batch, bytes32 pair, Head memory bid, Head memory ask, uint256 price)
        private
        returns (uint256 lots)
    {
        unchecked {
            batch.spend(Steps.PAIRING);
            lots = bid.left < ask.left ? bid.left : ask.left;
            bid.left -= lots;
            ask.left -= lots;

            uint256 units = lots * batch.lotUnits;
            uint256 fee = Fees.charge(units, batch.rules.takerFee());
            bid.received += units - fee;
            batch.baseFees += fee;
            units = lots * price * batch.atomUnits;
            fee = Fees.charge(units, batch.rules.takerFee());
            ask.received += units - fee;
            batch.quoteFees += fee;

            ++batch.limitTrades;
            uint256 amount = lots * batch.lot;
            emit IOrderBook.Trade(pair, bid.id, ask.id, bid.owner, ask.owner, price * batch.tick, amount);
            (Head memory earlier, Head memory later) = bid.id < ask.id ? (bid, ask) : (ask, bid);
            emit IOrderBook.OrderFilled(pair, earlier.id, amount, earlier.left == 0);
            emit IOrderBook.OrderFilled(pair, later.id, amount, later.left == 0);
        }
    }

    /// @notice Pays an order for its fills of this call, and shrinks it or takes it off the book.
    /// @dev A bid locked its limit price, and gets back what the round's price is below that.
    function _settle(Book storage book, Batch memory batch, Head memory head, uint256 price) private {
        Order order = head.order;
        unchecked {
            uint256 lots = order.lots() - head.left;
            if (order.isAsk()) {
                Locks.exchange(batch, order.trader(), batch.quote, head.received, batch.base, lots * batch.lotUnits, 0);
            } else {
                uint256 perTick = lots * batch.atomUnits;
                (uint256 locked, uint256 saved) = (perTick * order.price(), perTick * (order.price() - price));
                Locks.exchange(batch, order.trader(), batch.base, head.received, batch.quote, locked, saved);
            }

            if (head.left == 0) {
                Lists.unlink(book, batch, head.id, order);
                book.setOrder(head.id, OrderLib.NONE);
            } else {
                batch.spend(Steps.UNLINK);
                Lists.shrink(book, batch, head.id, order.afterFill(0), lots);
            }
        }
        head.id = 0;
    }
}
