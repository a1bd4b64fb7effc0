// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Level} from "../../types/Level.sol";
import {Order} from "../../types/Order.sol";
import {Rules} from "../../types/Rules.sol";
import {Schedule} from "../../types/Schedule.sol";
import {Spec} from "../../types/Spec.sol";
import {Trader} from "../../types/Trader.sol";

/// @notice All that the book stores about one market.
/// @param schedule Zero once the market trades continuously.
/// @param dueAt The end of the round that waits to be cleared; 0 if no order has joined one since the last.
/// @param rules Those in force: in an auction, the maker's fee is the taker's.
/// @param prices The `BestPrices`. They share a slot with the rules, since whatever trades reads both.
/// @param oraclePrice With 8 decimals; 0 without a feed.
/// @param oracleExpiry The first time at which that price fires no stop.
struct MarketRecord {
    Spec spec;
    Schedule schedule;
    uint32 dueAt;
    uint200 prices;
    Rules rules;
    bytes32 pair;
    uint128 oraclePrice;
    uint128 oracleExpiry;
}

/// @notice Which part of its clearing a round is in.
enum Stage {
    Open,
    Pricing,
    Filling,
    Cancelling
}

/// @notice A market's auction, and how far the clearing of its round has come.
/// @param rules For continuous trading, once that begins.
/// @param iocs How many of `Book.iocs` are this round's.
/// @param iocsEnded How many of those the clearing has dealt with.
/// @param lots What crosses: counted up while pricing, and down while filling.
/// @param bidId While pricing, the next bid to pair; `bidLots` of it are paired already. The same for the asks.
/// @param lastBid The price of the last bid that was paired.
struct Auction {
    Stage stage;
    Rules rules;
    uint32 iocs;
    uint32 iocsEnded;
    uint40 price;
    uint88 lots;
    uint40 bidId;
    uint48 bidLots;
    uint40 lastBid;
    uint40 askId;
    uint48 askLots;
    uint40 lastAsk;
}

/// @notice One time that a trader's orders were voided, and the ids below which they are void from then on.
/// @param time The earliest end of an auction's round that it counts for.
struct Voiding {
    uint40 time;
    uint40 restingBelow;
    uint40 stopsBelow;
}

/// @notice All that the OrderBook stores about markets and orders. A finished order leaves nothing behind, bar its entry
/// in `survivors`.
/// @dev Ids, level keys and trader numbers are small, so arrays that span them all stand in for mappings.
/// @param stopLimits For each waiting stop, in the low 40 bits its limit price, or the price that a market buy is
/// funded for; above them a stop-market order's worst price, which is there from the moment that it is queued.
/// @param iocs The ids of the `Ioc` orders that joined a round. The next round writes over them.
/// @param voidings Each trader's, oldest first.
/// @param survivors For a stop-limit that waited through a dead man's switch, its trader's `restingBelow` when it fired.
/// @param topUps What a waiting replace has locked, in atoms, if its word has no room for that.
struct Book {
    Order[2 ** 40] orders;
    Level[2 ** 58] levels;
    Trader[2 ** 32] traders;
    mapping(uint256 number => MarketRecord) markets;
    mapping(uint256 id => uint256) stopLimits;
    mapping(uint256 market => Auction) auctions;
    mapping(uint256 market => uint40[2 ** 32]) iocs;
    mapping(uint256 trader => Voiding[]) voidings;
    mapping(uint256 id => uint256) survivors;
    mapping(uint256 requestId => uint256) topUps;
}

using BookLib for Book global;

/// @notice The arrays' elements, without the bounds check that a sweep would pay for several times a fill.
/// @dev Every index must come from a packed field of its width, or from the queue. An element is one slot:
///
///     self.slot       + 2^40           + 2^40 + 2^58
///     | orders ...    | levels ...     | traders ...
library BookLib {
    uint256 private constant LEVELS = 2 ** 40;
    uint256 private constant TRADERS = 2 ** 40 + 2 ** 58;

    function order(Book storage self, uint256 id) internal view returns (Order value) {
        assembly ("memory-safe") {
            value := sload(add(self.slot, id))
        }
    }

    function setOrder(Book storage self, uint256 id, Order value) internal {
        assembly ("memory-safe") {
            sstore(add(self.slot, id), value)
        }
    }

    function level(Book storage self, uint256 key) internal view returns (Level value) {
        assembly ("memory-safe") {
            value := sload(add(add(self.slot, LEVELS), key))
        }
    }

    function setLevel(Book storage self, uint256 key, Level value) internal {
        assembly ("memory-safe") {
            sstore(add(add(self.slot, LEVELS), key), value)
        }
    }

    function trader(Book storage self, uint256 id) internal view returns (Trader value) {
        assembly ("memory-safe") {
            value := sload(add(add(self.slot, TRADERS), id))
        }
    }

    function setTrader(Book storage self, uint256 id, Trader value) internal {
        assembly ("memory-safe") {
            sstore(add(add(self.slot, TRADERS), id), value)
        }
    }
}
