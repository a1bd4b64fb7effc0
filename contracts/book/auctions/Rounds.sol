// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../../interfaces/IOrderBook.sol";
import {Action} from "../../interfaces/Types.sol";
import {Steps} from "../../lib/Steps.sol";
import {Batch} from "../../lib/matching/Batch.sol";
import {Auction, Book, MarketRecord} from "../../lib/matching/Book.sol";
import {Order} from "../../types/Order.sol";
import {Rules} from "../../types/Rules.sol";

/// @notice What a market's auctions change about its requests. `Auctioneer` clears the rounds.
library Rounds {
    /// @notice Notes that a new or moved order is joining the book unmatched, so that its round must be cleared.
    function enter(Book storage book, Batch memory batch, uint256 id, Order order) internal {
        book.markets[batch.market].dueAt = batch.schedule.roundEnd(batch.time);
        if (id == batch.requestId && order.isA(Action.Ioc)) {
            batch.spend(Steps.STOP);
            Auction storage auction = book.auctions[batch.market];
            unchecked {
                // forge-lint: disable-next-line(unsafe-typecast)
                book.iocs[batch.market][auction.iocs++] = uint40(id); // Ids have 40 bits.
            }
        }
    }

    /// @notice Puts `rules` in force, or as much of them as an auction takes.
    /// @return inForce The rules that trades now go by.
    function configure(Book storage book, uint256 market, Rules rules) internal returns (Rules inForce) {
        MarketRecord storage record = book.markets[market];
        if (record.schedule.exists()) {
            book.auctions[market].rules = rules;
            rules = rules.forAuction();
        }
        record.rules = rules;
        emit IOrderBook.MarketConfigured(
            record.pair, rules.signedMakerFee(), rules.takerFee(), rules.band(), rules.matcherShare()
        );
        return rules;
    }
}
