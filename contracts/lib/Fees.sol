// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {RulesLib} from "../types/Rules.sol";
import {BPS} from "../types/Units.sol";

/// @notice What one side of one fill pays, in units of the token that it receives.
/// @dev Nothing overflows: an amount was locked in the vault, which holds less than 2^127 of a token.
library Fees {
    /// @notice Returns the fee on `amount`, rounded up so that splitting an order gains nothing.
    /// @dev Where that would pass the cap it is rounded down, and so a fill of under 100 units is free.
    function charge(uint256 amount, uint256 bps) internal pure returns (uint256 fee) {
        unchecked {
            fee = (amount * bps + (BPS - 1)) / BPS;
            if (fee * (BPS / RulesLib.MAX_FEE_BPS) > amount) fee = amount * bps / BPS;
        }
    }

    /// @notice Returns the maker's rebate on `amount`, rounded down so that the taker's fee always covers it.
    function rebate(uint256 amount, uint256 bps) internal pure returns (uint256) {
        unchecked {
            return amount * bps / BPS;
        }
    }
}
