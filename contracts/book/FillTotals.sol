// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {FillState} from "../lib/matching/Settlement.sol";

/// @notice What one taker's fills in one call have in common, and what they add up to. Amounts are in token units.
/// @param bought The token that the taker receives.
/// @param paid The token that the makers receive.
/// @param received What the taker gets, after its fees.
/// @param spent What the taker's lock has paid.
struct FillTotals {
    bytes32 pair;
    address taker;
    uint256 bought;
    uint256 paid;
    uint256 boughtPerLot;
    uint256 paidPerLot;
    uint256 price;
    uint256 received;
    uint256 spent;
    uint256 boughtFees;
    uint256 paidFees;
    uint256 trades;
}

using FillTotalsLib for FillTotals global;

/// @notice Converts to and from the `FillState` that the sweep carries for spot's settlement.
library FillTotalsLib {
    /// @notice Returns the address of `self`, for the sweep to pass back.
    function toState(FillTotals memory self) internal pure returns (FillState state) {
        assembly ("memory-safe") {
            state := self
        }
    }

    /// @notice Returns the function that undoes `toState`.
    /// @dev A function that is declared to return a struct first allocates an empty one. So the identity function is
    /// passed off as one, and the optimizer removes the call.
    function fromState() internal pure returns (function(FillState) internal pure returns (FillTotals memory) cast) {
        function(FillState) internal pure returns (FillState) identity = _identity;
        assembly ("memory-safe") {
            cast := identity
        }
    }

    function _identity(FillState state) private pure returns (FillState) {
        return state;
    }
}
