// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {MAX_ID, MAX_TICKS} from "./Units.sol";

/// @notice A price level, in one word: its neighbours by price, and the ends of its FIFO list of orders.
/// @dev
///     bits   0..39  40..79  80..119  120..159  160..231  232..255
///            prev   next    head     tail      lots      orders
///
/// The `prev` of the best level means nothing. An emptied level has no tail but keeps the rest: the slot stays cheap
/// to use again, and its `prev` still leads a stale hint towards the right place.
///
/// The two totals serve views and never decide a match. They are exact below 2^24 orders on one level; beyond that
/// they wrap off the top of the word, away from the links, and are exact again once the level shrinks.
type Level is uint256;

using LevelLib for Level global;

library LevelLib {
    function between(uint256 prev_, uint256 next_, uint256 head_) internal pure returns (Level) {
        return Level.wrap(prev_ | next_ << 40 | head_ << 80);
    }

    function isLive(Level self) internal pure returns (bool) {
        return tail(self) != 0;
    }

    function prev(Level self) internal pure returns (uint256) {
        return Level.unwrap(self) & MAX_TICKS;
    }

    function next(Level self) internal pure returns (uint256) {
        return Level.unwrap(self) >> 40 & MAX_TICKS;
    }

    function head(Level self) internal pure returns (uint256) {
        return Level.unwrap(self) >> 80 & MAX_ID;
    }

    function tail(Level self) internal pure returns (uint256) {
        return Level.unwrap(self) >> 120 & MAX_ID;
    }

    function lots(Level self) internal pure returns (uint256) {
        return Level.unwrap(self) >> 160 & type(uint72).max;
    }

    function orders(Level self) internal pure returns (uint256) {
        return Level.unwrap(self) >> 232;
    }

    function withPrev(Level self, uint256 price) internal pure returns (Level) {
        return Level.wrap(Level.unwrap(self) & ~MAX_TICKS | price);
    }

    function withNext(Level self, uint256 price) internal pure returns (Level) {
        return Level.wrap(Level.unwrap(self) & ~(MAX_TICKS << 40) | price << 40);
    }

    function withHead(Level self, uint256 id) internal pure returns (Level) {
        return Level.wrap(Level.unwrap(self) & ~(MAX_ID << 80) | id << 80);
    }

    function withTail(Level self, uint256 id) internal pure returns (Level) {
        return Level.wrap(Level.unwrap(self) & ~(MAX_ID << 120) | id << 120);
    }

    function plusOrder(Level self, uint256 lots_) internal pure returns (Level) {
        unchecked {
            return Level.wrap(Level.unwrap(self) + ((lots_ | 2 ** 72) << 160));
        }
    }

    function minus(Level self, uint256 lots_, uint256 orders_) internal pure returns (Level) {
        unchecked {
            return Level.wrap(Level.unwrap(self) - (lots_ << 160) - (orders_ << 232));
        }
    }
}
