// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Request} from "../types/Request.sol";

/// @notice A slice of a `uint256[]` in calldata, as one value that a struct can hold. Reading it in place
/// saves copying a call's lists to memory.
/// @dev
///     bits   0..127  128..255
///            start   end
type Uint256Slice is uint256;

using Uint256SliceLib for Uint256Slice global;

library Uint256SliceLib {
    Uint256Slice internal constant NONE = Uint256Slice.wrap(0);

    function from(uint256[] calldata list) internal pure returns (Uint256Slice slice) {
        assembly ("memory-safe") {
            slice := or(list.offset, shl(128, add(list.offset, shl(5, list.length))))
        }
    }

    /// @notice Copies `list` to memory in one operation, where the compiler would copy one element at a time.
    function copy(Request[] calldata list) internal pure returns (Request[] memory requests) {
        assembly ("memory-safe") {
            requests := mload(0x40)
            mstore(requests, list.length)
            calldatacopy(add(requests, 32), list.offset, shl(5, list.length))
            mstore(0x40, add(add(requests, 32), shl(5, list.length)))
        }
    }

    function isNone(Uint256Slice self) internal pure returns (bool) {
        return Uint256Slice.unwrap(self) == 0;
    }

    /// @notice Returns the slice without its first `count` elements, of which there are under 2^40.
    function skip(Uint256Slice self, uint256 count) internal pure returns (Uint256Slice) {
        unchecked {
            return Uint256Slice.wrap(Uint256Slice.unwrap(self) + 32 * count);
        }
    }

    /// @notice Reads an element from calldata.
    /// @return word The one at `index`, or 0 if the slice is shorter.
    function get(Uint256Slice self, uint256 index) internal pure returns (uint256 word) {
        assembly ("memory-safe") {
            let offset := add(and(self, 0xffffffffffffffff), shl(5, index))
            if lt(offset, shr(128, self)) { word := calldataload(offset) }
        }
    }

    /// @notice Looks for the first word whose high half is `key`.
    /// @return value That word's low half; 0 if there is none.
    /// @return rest The words after it; all of them if there is none.
    /// @return passed How many words the search passed over.
    function find(Uint256Slice self, uint256 key)
        internal
        pure
        returns (uint256 value, Uint256Slice rest, uint256 passed)
    {
        assembly ("memory-safe") {
            rest := self
            let end := shr(128, self)
            for { let offset := and(self, 0xffffffffffffffff) } lt(offset, end) { offset := add(offset, 32) } {
                let word := calldataload(offset)
                if eq(shr(128, word), key) {
                    value := shr(128, shl(128, word))
                    rest := add(self, shl(5, add(passed, 1)))
                    break
                }
                passed := add(passed, 1)
            }
        }
    }
}
