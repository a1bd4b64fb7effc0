// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {TransientSlot} from "@openzeppelin/contracts/utils/TransientSlot.sol";
import {InstructionV2} from "../../interfaces/Types.sol";
import {Actions} from "../../types/Actions.sol";

/// @notice The client ids whose latest placement in a bundle was skipped. Such an id may name an order that the signer
/// did not mean, so the bundle's amendments of it are skipped too.
/// @dev In transient storage, by the bundle's digest: no bundle is queued twice.
library SkippedPlacements {
    using TransientSlot for TransientSlot.BooleanSlot;

    /// @notice Notes whether `instruction` was skipped, if it places an order with a client id.
    function note(bytes32 digest, InstructionV2 memory instruction, bool skipped) internal {
        if (instruction.clientId != 0 && Actions.placesOrder(instruction.action)) {
            _slot(digest, instruction.clientId).tstore(skipped);
        }
    }

    /// @notice Whether `instruction` amends an order that was skipped.
    function isAmendedBy(bytes32 digest, InstructionV2 memory instruction) internal view returns (bool) {
        return !Actions.placesOrder(instruction.action) && _slot(digest, instruction.clientId).tload();
    }

    function _slot(bytes32 digest, uint256 clientId) private pure returns (TransientSlot.BooleanSlot) {
        return TransientSlot.asBoolean(keccak256(abi.encode(digest, clientId)));
    }
}
