// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "../interfaces/IErrors.sol";
import {Action, Instruction, InstructionV2} from "../interfaces/Types.sol";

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

    /// @notice Reads one packed instruction. `InstructionV2` describes the form.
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

    /// @notice Unpacks a struct of `count` fields into the words from `pointer` on, which the caller owns.
    function unpackFields(uint256 pointer, uint256 count, uint256 cursor, uint256 end)
        internal
        pure
        returns (uint256 next)
    {
        assembly ("memory-safe") {
            calldatacopy(pointer, calldatasize(), shl(5, count))
            for {} 1 {} {
                let header := calldataload(cursor)
                // The zero byte at the end wraps to an index that no struct has.
                let index := sub(byte(0, header), 1)
                let length := byte(1, header)
                if iszero(and(lt(index, count), lt(length, 33))) { break }
                cursor := add(cursor, 2)
                mstore(add(pointer, shl(5, index)), shr(sub(256, shl(3, length)), calldataload(cursor)))
                cursor := add(cursor, length)
            }
            if lt(cursor, end) { next := mul(add(cursor, 1), iszero(byte(0, calldataload(cursor)))) }
        }
        require(next != 0, IErrors.MalformedPacking());
    }

    /// @notice Where `data` begins and ends in calldata.
    function bounds(bytes calldata data) internal pure returns (uint256 start, uint256 end) {
        assembly ("memory-safe") {
            start := data.offset
            end := add(start, data.length)
        }
    }

    /// @notice Reverts unless the two enums and the flag hold values of their types.
    /// @dev Copying skips the compiler's own checks.
    function _checkRanges(InstructionV2 memory item) private pure {
        uint256 lastAction = uint256(type(Action).max);
        uint256 excess;
        assembly ("memory-safe") {
            excess := or(or(gt(mload(item), lastAction), shr(1, mload(add(item, 64)))), shr(2, mload(add(item, 224))))
        }
        require(excess == 0, IErrors.MalformedPacking());
    }
}
