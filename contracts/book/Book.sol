// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Level} from "../types/Level.sol";
import {Order} from "../types/Order.sol";
import {Rules} from "../types/Rules.sol";
import {Spec} from "../types/Spec.sol";

/// @param prices The `BestPrices`. They share a slot with the rules, since whatever trades reads both.
/// @param oraclePrice With 8 decimals; 0 without a feed.
/// @param oracleExpiry The first time at which that price fires no stop.
struct MarketRecord {
    Spec spec;
    uint200 prices;
    Rules rules;
    bytes32 pair;
    uint128 oraclePrice;
    uint128 oracleExpiry;
}

/// @notice All that the OrderBook stores about markets and orders. A finished order leaves nothing behind.
/// @dev Ids, level keys and trader numbers are small, so arrays that span them all stand in for mappings.
/// @param stopLimits For each waiting stop, in the low 40 bits its limit price, or the price that a market buy is
/// funded for; above them a stop-market order's worst price, which is there from the moment that it is queued.
struct Book {
    Order[2 ** 40] orders;
    Level[2 ** 58] levels;
    address[2 ** 32] traders;
    mapping(uint256 number => MarketRecord) markets;
    mapping(uint256 id => uint256) stopLimits;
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

    function trader(Book storage self, uint256 id) internal view returns (address value) {
        assembly ("memory-safe") {
            value := sload(add(add(self.slot, TRADERS), id))
        }
    }
}
