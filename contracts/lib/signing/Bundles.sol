// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "../../interfaces/IErrors.sol";
import {Bundle} from "../../interfaces/IGateway.sol";
import {InstructionV2} from "../../interfaces/Types.sol";
import {Instructions} from "../Instructions.sol";

/// @notice What a bundle's signature covers, whichever form it came in. `Bundle` describes the fields.
struct Message {
    address trader;
    address signer;
    uint256 nonce;
    uint256 epoch;
    uint256 deadline;
    InstructionV2[] instructions;
}

/// @notice Reads bundles from calldata.
library Bundles {
    using Instructions for InstructionV2;

    function read(Bundle calldata bundle) internal pure returns (Message memory message) {
        (message.trader, message.signer) = (bundle.trader, bundle.signer);
        (message.nonce, message.epoch, message.deadline) = (bundle.nonce, bundle.epoch, bundle.deadline);
        message.instructions = new InstructionV2[](bundle.instructions.length);
        for (uint256 i = 0; i < message.instructions.length; ++i) {
            message.instructions[i].load(bundle.instructions[i]);
        }
    }

    /// @notice Reads the packed bundle at `cursor` in calldata. `IGateway.relayPacked` gives the form.
    /// @return message What was signed.
    /// @return signature The signature.
    /// @return next Where the next bundle begins.
    function unpack(uint256 cursor, uint256 end)
        internal
        pure
        returns (Message memory message, bytes calldata signature, uint256 next)
    {
        uint256[7] memory fields;
        uint256 pointer;
        assembly ("memory-safe") {
            pointer := fields
        }
        cursor = Instructions.unpackFields(pointer, 7, cursor, end);
        require((fields[0] | fields[1]) >> 160 == 0 && fields[5] <= end - cursor, IErrors.MalformedPacking());
        // forge-lint: disable-next-item(unsafe-typecast)
        (message.trader, message.signer) =
        (address(uint160(fields[0])), address(uint160(fields[fields[1] == 0 ? 0 : 1])));
        (message.nonce, message.epoch, message.deadline) = (fields[2], fields[3], fields[4]);

        message.instructions = new InstructionV2[](fields[5]);
        for (uint256 i = 0; i < fields[5]; ++i) {
            cursor = message.instructions[i].unpack(cursor, end);
        }

        uint256 length = fields[6];
        require(length <= end - cursor, IErrors.MalformedPacking());
        assembly ("memory-safe") {
            signature.offset := cursor
            signature.length := length
            next := add(cursor, length)
        }
    }

    /// @notice Returns where free memory begins, for `resetFreeMemory`.
    function freeMemoryPointer() internal pure returns (uint256 pointer) {
        assembly ("memory-safe") {
            pointer := mload(0x40)
        }
    }

    /// @notice Frees all memory from `pointer` on, so that the next bundle reuses this one's.
    /// @dev Nothing that was allocated there may be used afterwards.
    function resetFreeMemory(uint256 pointer) internal pure {
        assembly ("memory-safe") {
            mstore(0x40, pointer)
        }
    }
}
