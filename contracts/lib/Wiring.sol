// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "../interfaces/IErrors.sol";

/// @notice The rule for the setters that join the three contracts.
library Wiring {
    /// @notice Returns `target`, if it is a contract and `current` is not set yet.
    function once(address current, address target) internal view returns (address) {
        require(current == address(0), IErrors.AlreadyWired());
        require(target.code.length != 0, IErrors.NotAContract(target));
        return target;
    }
}
