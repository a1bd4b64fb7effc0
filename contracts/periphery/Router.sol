// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IWiredAccount} from "../interfaces/IWiring.sol";
import {Steps} from "../lib/Steps.sol";
import {RouterBase} from "./RouterBase.sol";

/// @notice Swaps. See `IRouter`.
contract Router is RouterBase {
    uint256 public constant QUEUE_STEPS = QUEUE_BOUND + uint256(Steps.MARKET + Steps.FOK_CHECK) + 250;

    /// @param vault The exchange's Account, once it is wired.
    constructor(IWiredAccount vault) RouterBase(vault) {}

    function _processWaiting(uint256 headId, uint256 count, uint256[] memory hints) internal override {
        BOOK.processOrRevert(headId, count, QUEUE_BOUND, hints, msg.sender);
    }

    function _hasVoids() internal pure override returns (bool) {
        return true;
    }
}
