// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

/// @notice One of a market's four sorted lists of levels. Odd lists ascend in price, even ones descend.
/// @dev Stops are sorted in the order that the price would reach them, so they share the book's code.
type List is uint256;

using ListLib for List global;

List constant BIDS = List.wrap(0);
List constant ASKS = List.wrap(1);
List constant SELL_STOPS = List.wrap(2);
List constant BUY_STOPS = List.wrap(3);

library ListLib {
    /// @notice Whether price `a` comes strictly before price `b` in this list.
    function isBetter(List self, uint256 a, uint256 b) internal pure returns (bool) {
        return List.unwrap(self) & 1 == 0 ? a > b : a < b;
    }

    /// @notice The storage key of a level. Market and list are part of it, so equal prices never collide.
    function key(List self, uint256 market, uint256 price) internal pure returns (uint256) {
        return market << 42 | List.unwrap(self) << 40 | price;
    }
}
