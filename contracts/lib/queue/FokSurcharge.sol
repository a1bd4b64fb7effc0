// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {TransientQueue} from "./TransientQueue.sol";

/// @notice Makes a fill-or-kill order that is left for others to process cost a twentieth of what it can cost them.
/// @dev Its check may read 200 traders' orders on 200 levels, nearly two million gas, and a kill leaves them there for the next.
/// A transaction's own fixed cost covers half of one order's share, so the first pays less.
library FokSurcharge {
    uint256 internal constant MAX_GAS = 110_000;

    // A round of the loop below burns about 37 gas.
    uint256 private constant FIRST_ROUNDS = 1400;
    uint256 private constant LATER_ROUNDS = 2750;

    /// @notice Burns the gas that one such order owes.
    function pay() internal {
        uint256 rounds = TransientQueue.markFokStored() ? FIRST_ROUNDS : LATER_ROUNDS;
        assembly ("memory-safe") {
            for {} rounds { rounds := sub(rounds, 1) } {}
        }
    }
}
