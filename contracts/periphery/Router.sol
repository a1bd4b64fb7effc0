// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IWiredAccount} from "../interfaces/IWiring.sol";
import {RouterBase} from "./RouterBase.sol";

/// @notice Swaps. See `IRouter`.
contract Router is RouterBase {
    /// @param vault The exchange's Account, once it is wired.
    constructor(IWiredAccount vault) RouterBase(vault) {}

    function _processWaiting(uint256 headId, uint256 count, uint256[] memory hints) internal override {
        BOOK.processOrRevert(headId, count, QUEUE_BOUND, hints, msg.sender);
    }

    function _hasVoids() internal pure override returns (bool) {
        return true;
    }
}
