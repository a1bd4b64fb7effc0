// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

/// @notice A trader's holding of one token, or a change to it, in one word.
/// @dev
///     bits   0..127     128..255
///            available  locked
///
/// A change is added modulo 2^256, so one addition credits one half and debits the other. The vault holds less than
/// 2^127 of a token, so neither half can overflow, and the top bit of a half is set only if it went below zero.
type Balance is uint256;

using BalanceLib for Balance global;

library BalanceLib {
    uint256 internal constant MAX_HOLDINGS = 2 ** 127 - 1;

    /// @notice The trader number under which fees are kept: `available` is the owner's, `locked` the matchers'.
    uint256 internal constant HOUSE = 0;

    function key(uint256 trader, uint256 token) internal pure returns (uint256) {
        return trader << 16 | token;
    }

    /// @notice The change that adds `credit` to the available half and takes `spent` from the locked half.
    function change(uint256 credit, uint256 spent) internal pure returns (Balance) {
        unchecked {
            return Balance.wrap(credit - (spent << 128));
        }
    }

    function available(Balance self) internal pure returns (uint256) {
        return Balance.unwrap(self) & type(uint128).max;
    }

    function locked(Balance self) internal pure returns (uint256) {
        return Balance.unwrap(self) >> 128;
    }

    function plus(Balance self, Balance other) internal pure returns (Balance) {
        unchecked {
            return Balance.wrap(Balance.unwrap(self) + Balance.unwrap(other));
        }
    }

    function minus(Balance self, Balance other) internal pure returns (Balance) {
        unchecked {
            return Balance.wrap(Balance.unwrap(self) - Balance.unwrap(other));
        }
    }

    function isSound(Balance self) internal pure returns (bool) {
        return Balance.unwrap(self) & (2 ** 255 | 2 ** 127) == 0;
    }
}
