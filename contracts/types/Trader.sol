// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {MAX_ID} from "./Units.sol";

/// @notice What the book keeps about a trader, in one word. A fill reads it for the address, so it learns at no extra
/// cost whether the order may be void. `Voids` has the rules.
/// @dev
///     bits   0..159   160..199       200..231
///            address  resting below  deadline
type Trader is uint256;

using TraderLib for Trader global;

library TraderLib {
    function from(address user) internal pure returns (Trader) {
        return Trader.wrap(uint160(user));
    }

    function owner(Trader self) internal pure returns (address) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return address(uint160(Trader.unwrap(self))); // Drops the other fields.
    }

    /// @notice The id below which the trader's resting orders have been voided.
    function restingBelow(Trader self) internal pure returns (uint256) {
        return Trader.unwrap(self) >> 160 & MAX_ID;
    }

    /// @notice The deadline of the dead man's switch; 0 if it is off.
    function deadline(Trader self) internal pure returns (uint256) {
        return Trader.unwrap(self) >> 200;
    }

    /// @notice Whether the switch is on, and `time` has reached its deadline.
    /// @dev A deadline of 0 wraps to the largest number, which no time reaches.
    function isOverdue(Trader self, uint256 time) internal pure returns (bool) {
        unchecked {
            return deadline(self) - 1 < time;
        }
    }

    /// @notice Whether `id` is below `restingBelow`, or the switch `isOverdue`. If not, that order is not void.
    /// @dev A sweep asks this about every maker, so it has no branch.
    function mayHaveVoided(Trader self, uint256 id, uint256 time) internal pure returns (bool either) {
        (bool isBelow, bool overdue) = (id < restingBelow(self), isOverdue(self, time));
        assembly ("memory-safe") {
            either := or(isBelow, overdue)
        }
    }

    function withRestingBelow(Trader self, uint256 id) internal pure returns (Trader) {
        return Trader.wrap(Trader.unwrap(self) & ~(MAX_ID << 160) | id << 160);
    }

    function withDeadline(Trader self, uint256 time) internal pure returns (Trader) {
        return Trader.wrap(Trader.unwrap(self) & type(uint200).max | time << 200);
    }
}
