// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Balance} from "./Balance.sol";

/// @notice Every trader's balance of every token, by `BalanceLib.key`.
/// @dev Keys have 48 bits, so an array that spans them all stands in for a mapping, and no slot needs a hash.
struct Balances {
    Balance[2 ** 48] byKey;
}

using BalancesLib for Balances global;

/// @dev Nothing checks a key: each is made of a trader's number and a token's, which the vault gave out.
library BalancesLib {
    function get(Balances storage self, uint256 key) internal view returns (Balance value) {
        assembly ("memory-safe") {
            value := sload(add(self.slot, key))
        }
    }

    function set(Balances storage self, uint256 key, Balance value) internal {
        assembly ("memory-safe") {
            sstore(add(self.slot, key), value)
        }
    }
}
