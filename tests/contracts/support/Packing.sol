// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Bundle} from "../../../contracts/interfaces/IGateway.sol";
import {Instruction, InstructionV2} from "../../../contracts/interfaces/Types.sol";

/// @notice Writes the packed forms and the keyed hints, as the interfaces describe them.
library Packing {
    function pack(Instruction memory instruction) internal pure returns (bytes memory) {
        return fields(abi.encode(instruction));
    }

    function pack(InstructionV2 memory instruction) internal pure returns (bytes memory) {
        return fields(abi.encode(instruction));
    }

    function pack(Bundle memory bundle) internal pure returns (bytes memory) {
        bytes memory items;
        for (uint256 i = 0; i < bundle.instructions.length; ++i) {
            items = bytes.concat(items, pack(bundle.instructions[i]));
        }
        return packAround(bundle, items);
    }

    /// @notice The bundle with `items` in place of its own instructions, which only give their count.
    function packAround(Bundle memory bundle, bytes memory items) internal pure returns (bytes memory) {
        bytes memory parties = abi.encode(bundle.trader, bundle.signer == bundle.trader ? address(0) : bundle.signer);
        bytes memory terms = abi.encode(bundle.nonce, bundle.epoch, bundle.deadline);
        bytes memory sizes = abi.encode(bundle.instructions.length, bundle.signature.length);
        return bytes.concat(fields(bytes.concat(parties, terms, sizes)), items, bundle.signature);
    }

    /// @notice Packs the fields of a struct that are not zero.
    /// @param words A struct in the ABI's encoding.
    function fields(bytes memory words) internal pure returns (bytes memory packed) {
        for (uint8 place = 1; place <= words.length / 32; ++place) {
            uint256 value;
            assembly ("memory-safe") {
                value := mload(add(words, mul(place, 32)))
            }
            if (value == 0) continue;
            uint8 length = 32;
            for (; value >> 248 == 0; --length) {
                value <<= 8;
            }
            bytes memory field = abi.encodePacked(place, length, value);
            packed = bytes.concat(packed, cut(field, 2 + length));
        }
        return bytes.concat(packed, hex"00");
    }

    /// @notice A copy of the first `length` bytes.
    function cut(bytes memory data, uint256 length) internal pure returns (bytes memory front) {
        front = bytes.concat(data);
        assembly ("memory-safe") {
            mstore(front, length)
        }
    }

    function requestHint(uint256 requestId, uint256 price) internal pure returns (uint256) {
        return requestId << 128 | price;
    }

    function stopHint(uint256 orderId, uint256 price) internal pure returns (uint256) {
        return requestHint(2 ** 40 + orderId, price);
    }

    function newRequestHint(uint256 index, uint256 price) internal pure returns (uint256) {
        return requestHint(2 ** 41 + index, price);
    }
}
