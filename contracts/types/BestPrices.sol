// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {List} from "./List.sol";
import {MAX_TICKS} from "./Units.sol";

/// @notice The first price of each of a market's lists (0 when empty) and its last trade price, in one word.
/// @dev
///     bits   0..39  40..79  80..119     120..159   160..199
///            bids   asks    sell stops  buy stops  last trade
type BestPrices is uint256;

using BestPricesLib for BestPrices global;

library BestPricesLib {
    function best(BestPrices self, List list) internal pure returns (uint256) {
        unchecked {
            return BestPrices.unwrap(self) >> List.unwrap(list) * 40 & MAX_TICKS;
        }
    }

    function withBest(BestPrices self, List list, uint256 price) internal pure returns (BestPrices) {
        unchecked {
            uint256 shift = List.unwrap(list) * 40;
            return BestPrices.wrap(BestPrices.unwrap(self) & ~(MAX_TICKS << shift) | price << shift);
        }
    }

    function hasStops(BestPrices self) internal pure returns (bool) {
        return BestPrices.unwrap(self) >> 80 & type(uint80).max != 0;
    }

    function lastTrade(BestPrices self) internal pure returns (uint256) {
        return BestPrices.unwrap(self) >> 160;
    }

    function withLastTrade(BestPrices self, uint256 price) internal pure returns (BestPrices) {
        return BestPrices.wrap(BestPrices.unwrap(self) & type(uint160).max | price << 160);
    }
}
