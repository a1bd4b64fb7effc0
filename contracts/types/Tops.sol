// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {List} from "./List.sol";
import {MAX_TICKS} from "./Units.sol";

/// @notice The first price of each of a market's lists (0 when empty) and its last trade price, in one word.
/// @dev
///     bits   0..39  40..79  80..119     120..159   160..199
///            bids   asks    sell stops  buy stops  last trade
type Tops is uint256;

using TopsLib for Tops global;

library TopsLib {
    function best(Tops self, List list) internal pure returns (uint256) {
        unchecked {
            return Tops.unwrap(self) >> List.unwrap(list) * 40 & MAX_TICKS;
        }
    }

    function withBest(Tops self, List list, uint256 price) internal pure returns (Tops) {
        unchecked {
            uint256 shift = List.unwrap(list) * 40;
            return Tops.wrap(Tops.unwrap(self) & ~(MAX_TICKS << shift) | price << shift);
        }
    }

    function hasStops(Tops self) internal pure returns (bool) {
        return Tops.unwrap(self) >> 80 & type(uint80).max != 0;
    }

    function lastTrade(Tops self) internal pure returns (uint256) {
        return Tops.unwrap(self) >> 160;
    }

    function withLastTrade(Tops self, uint256 price) internal pure returns (Tops) {
        return Tops.wrap(Tops.unwrap(self) & type(uint160).max | price << 160);
    }
}
