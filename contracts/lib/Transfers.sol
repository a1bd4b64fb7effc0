// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IWiredAccount} from "../interfaces/IWiring.sol";
import {Balance} from "../types/Balance.sol";
import {Balances} from "../types/Balances.sol";

/// @notice Balance changes that a batch collects in memory and hands to the vault together.
/// @dev The buffer is laid out as the calldata of `settle`, so sending it copies nothing:
///
///     start                               first                                        cursor      end
///     | selector (32) | 0x20 | length     | key | change | key | change | ...         |           |
struct TransferBuffer {
    uint256 cursor;
    uint256 end;
    IWiredAccount account;
}

library Transfers {
    /// @dev Room for 64 changes, and one more for a pair that straddles the end.
    /// A full buffer is sent and used again, so memory does not grow with the batch.
    uint256 private constant CAPACITY = 64 * 64;

    /// @notice Allocates an empty buffer.
    function open(TransferBuffer memory self, IWiredAccount account) internal pure {
        self.account = account;
        assembly ("memory-safe") {
            let first := add(mload(0x40), 96)
            mstore(self, first)
            mstore(add(self, 32), add(first, CAPACITY))
            mstore(0x40, add(first, add(CAPACITY, 64)))
        }
    }

    /// @notice Adds a change to the balance at `key`, and sends the buffer if that fills it.
    function push(TransferBuffer memory self, uint256 key, Balance change) internal {
        uint256 cursor = self.cursor;
        assembly ("memory-safe") {
            mstore(cursor, key)
            mstore(add(cursor, 32), change)
            cursor := add(cursor, 64)
        }
        self.cursor = cursor;
        if (cursor >= self.end) send(self);
    }

    /// @notice Adds two changes to one trader's balances, for little more than the cost of one.
    function pushBoth(TransferBuffer memory self, uint256 key, Balance change, uint256 otherKey, Balance otherChange)
        internal
    {
        uint256 cursor = self.cursor;
        assembly ("memory-safe") {
            mstore(cursor, key)
            mstore(add(cursor, 32), change)
            mstore(add(cursor, 64), otherKey)
            mstore(add(cursor, 96), otherChange)
            cursor := add(cursor, 128)
        }
        self.cursor = cursor;
        if (cursor >= self.end) send(self);
    }

    /// @notice Hands the buffered changes, if any, to the vault, and empties the buffer.
    function send(TransferBuffer memory self) internal {
        uint256 selector = uint32(IWiredAccount.settle.selector);
        assembly ("memory-safe") {
            let first := sub(mload(add(self, 32)), CAPACITY)
            let size := sub(mload(self), first)
            if size {
                mstore(sub(first, 96), selector)
                mstore(sub(first, 64), 0x20)
                mstore(sub(first, 32), shr(5, size))
                if iszero(call(gas(), mload(add(self, 64)), 0, sub(first, 68), add(size, 68), 0, 0)) {
                    let reason := mload(0x40)
                    returndatacopy(reason, 0, returndatasize())
                    revert(reason, returndatasize())
                }
                mstore(self, first)
            }
        }
    }

    /// @notice Adds the changes that `send` has sent to the vault's `balances`, and panics if one is overdrawn.
    function applyTo(Balances storage balances, uint256[] calldata transfers) internal {
        Balance seen;
        assembly ("memory-safe") {
            let end := add(transfers.offset, shl(5, transfers.length))
            for { let cursor := transfers.offset } lt(cursor, end) { cursor := add(cursor, 64) } {
                let slot := add(balances.slot, calldataload(cursor))
                let updated := add(sload(slot), calldataload(add(cursor, 32)))
                sstore(slot, updated)
                seen := or(seen, updated)
            }
        }
        // The book spends only what was locked. Were it ever wrong, the vault would rather stop than pay.
        assert(seen.isSound());
    }
}
