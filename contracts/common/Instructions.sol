// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "../interfaces/IErrors.sol";
import {Instruction, InstructionV2} from "../interfaces/Types.sol";

/// @notice Reads an instruction from calldata, in any of its three forms, into one struct that can be used again.
/// @dev In memory and in the ABI alike, each field is one word:
///
///     offset   0       32    64     96 .. 192                 224  256 .. 320                    352
///              action  pair  isAsk  price, amount, stop,      stp  levels, orderId, clientId     worstPrice
///                                   expiry
library Instructions {
    function load(InstructionV2 memory into, Instruction calldata source) internal pure {
        assembly ("memory-safe") {
            calldatacopy(into, source, 352)
            mstore(add(into, 352), 0)
        }
        _checkRanges(into);
    }

    function loadV2(InstructionV2 memory into, InstructionV2 calldata source) internal pure {
        assembly ("memory-safe") {
            calldatacopy(into, source, 384)
        }
        _checkRanges(into);
    }

    /// @param cursor Where the packed instruction begins in calldata.
    /// @param end Where the packed data ends.
    /// @return next Where whatever follows it begins.
    function unpack(InstructionV2 memory into, uint256 cursor, uint256 end) internal pure returns (uint256 next) {
        uint256 pointer;
        assembly ("memory-safe") {
            pointer := into
        }
        next = unpackFields(pointer, 12, cursor, end);
        _checkRanges(into);
    }

    /// @notice Unpacks `count` fields, each a length byte and that many bytes, into the words from `pointer` on.
    /// @dev The caller owns that memory.
    function unpackFields(uint256 pointer, uint256 count, uint256 cursor, uint256 end)
        internal
        pure
        returns (uint256 next)
    {
        bool tooLong;
        assembly ("memory-safe") {
            let size := shl(5, count)
            calldatacopy(pointer, calldatasize(), size)
            for { let last := add(pointer, size) } lt(pointer, last) { pointer := add(pointer, 32) } {
                let length := byte(0, calldataload(cursor))
                cursor := add(cursor, 1)
                if length {
                    mstore(pointer, shr(sub(256, shl(3, length)), calldataload(cursor)))
                    cursor := add(cursor, length)
                    tooLong := or(tooLong, gt(length, 32))
                }
            }
        }
        require(!tooLong && cursor <= end, IErrors.MalformedPacking());
        return cursor;
    }

    /// @notice Where `data` begins and ends in calldata.
    function bounds(bytes calldata data) internal pure returns (uint256 start, uint256 end) {
        assembly ("memory-safe") {
            start := data.offset
            end := add(start, data.length)
        }
    }

    /// @dev Copying skips the compiler's checks that the two enums and the flag hold values of their types.
    function _checkRanges(InstructionV2 memory item) private pure {
        uint256 excess;
        assembly ("memory-safe") {
            excess := or(or(shr(4, mload(item)), shr(1, mload(add(item, 64)))), shr(2, mload(add(item, 224))))
        }
        require(excess == 0, IErrors.MalformedPacking());
    }
}
