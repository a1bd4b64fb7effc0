// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IWiredAccount} from "../interfaces/IWiring.sol";
import {RouterBase} from "./RouterBase.sol";

/// @notice The Router for version 2 of the contracts, with which an interrupted deployment of them is finished.
contract RouterV2 is RouterBase {
    /// @param vault The exchange's Account, once it is wired.
    constructor(IWiredAccount vault) RouterBase(vault) {}

    function _processWaiting(uint256 headId, uint256 count, uint256[] memory hints) internal override {
        require(BOOK.processBounded(headId, count, QUEUE_BOUND, hints, msg.sender) == count, QueueTooBusy(count));
    }

    function _hasVoids() internal pure override returns (bool) {
        return false;
    }
}
