// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "../interfaces/IErrors.sol";
import {Spec} from "../types/Spec.sol";
import {MAX_LOTS, MAX_TICKS, ONE} from "../types/Units.sol";

/// @notice Converts between the ABI's prices and amounts, which have 8 decimals, and a market's ticks, lots and atoms.
library Conversions {
    /// @notice Returns `price` in ticks. Reverts if it is zero, too large or between two ticks.
    function toTicks(Spec spec, uint256 price) internal pure returns (uint256 ticks) {
        uint256 tick = spec.tick();
        ticks = price / tick;
        unchecked {
            require(price != 0, IErrors.ZeroPrice());
            if (ticks > MAX_TICKS) revert IErrors.PriceTooLarge(price, MAX_TICKS * tick);
            require(ticks * tick == price, IErrors.PriceOffTick(price, tick));
        }
    }

    /// @notice Returns `amount` in lots. Reverts if it is zero, too large or no whole number of lots.
    function toLots(Spec spec, uint256 amount) internal pure returns (uint256 lots) {
        uint256 lot = spec.lot();
        lots = amount / lot;
        unchecked {
            require(amount != 0, IErrors.ZeroAmount());
            if (lots > MAX_LOTS) revert IErrors.AmountTooLarge(amount, MAX_LOTS * lot);
            require(lots * lot == amount, IErrors.AmountOffLot(amount, lot));
        }
    }

    /// @notice The value of `atoms`, at most 2^88 of them, in quote with 8 decimals, rounded down.
    function notionalDown(Spec spec, uint256 atoms) internal pure returns (uint256) {
        unchecked {
            return atoms * spec.tick() * spec.lot() / ONE;
        }
    }
}
