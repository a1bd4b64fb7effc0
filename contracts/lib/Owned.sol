// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {IErrors} from "../interfaces/IErrors.sol";

/// @notice An owner who starts as the deployer, is replaced in two steps, and cannot resign.
abstract contract Owned is Ownable2Step {
    constructor() Ownable(msg.sender) {}

    function renounceOwnership() public virtual override {
        revert IErrors.OwnerRequired();
    }
}
