// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IWiredSequencer} from "../interfaces/IWiring.sol";
import {InstructionV2} from "../interfaces/Types.sol";

/// @notice The Gateway's call for each relayed instruction, encoded by hand to spare checking each field once more.
library SequencerCalls {
    /// @notice `IWiredSequencer.submitAsV2`.
    /// @return requestId 0 if the call failed.
    /// @return reason Its error, if it failed; empty if it ran out of gas.
    /// @dev
    ///     data       + 32     + 64
    ///     selector | trader | the instruction's twelve words
    function trySubmit(IWiredSequencer sequencer, address trader, InstructionV2 memory instruction)
        internal
        returns (uint256 requestId, bytes memory reason)
    {
        uint256 selector = uint32(IWiredSequencer.submitAsV2.selector);
        assembly ("memory-safe") {
            let data := mload(0x40)
            mstore(data, selector)
            mstore(add(data, 32), shr(96, shl(96, trader)))
            mcopy(add(data, 64), instruction, 384)
            switch call(gas(), sequencer, 0, add(data, 28), 420, 0, 32)
            case 1 { requestId := mload(0) }
            default {
                reason := data
                mstore(reason, returndatasize())
                returndatacopy(add(reason, 32), 0, returndatasize())
                mstore(0x40, add(reason, and(add(returndatasize(), 63), not(31))))
            }
        }
    }
}
