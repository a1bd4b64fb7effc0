// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "../interfaces/IErrors.sol";
import {MAX_TIME} from "./Units.sol";

/// @notice When a market trades in auctions. Zero is never.
/// @dev
///     bits   0..31          32..55
///            opening time   seconds a round
type Schedule is uint56;

using ScheduleLib for Schedule global;

library ScheduleLib {
    Schedule internal constant NONE = Schedule.wrap(0);

    uint256 private constant MAX_ROUND_SECONDS = type(uint24).max;

    function checked(uint256 opensAt_, uint256 roundSeconds_) internal view returns (Schedule) {
        // forge-lint: disable-next-line(block-timestamp)
        bool valid = opensAt_ == 0 || (opensAt_ > block.timestamp && opensAt_ <= MAX_TIME);
        require(valid, IErrors.InvalidOpening(opensAt_, block.timestamp));
        require(roundSeconds_ <= MAX_ROUND_SECONDS, IErrors.RoundTooLong(MAX_ROUND_SECONDS));
        // forge-lint: disable-next-line(unsafe-typecast)
        return Schedule.wrap(uint56(opensAt_ | roundSeconds_ << 32)); // Both fit, as just checked.
    }

    function exists(Schedule self) internal pure returns (bool) {
        return Schedule.unwrap(self) != 0;
    }

    function opensAt(Schedule self) internal pure returns (uint32) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return uint32(Schedule.unwrap(self)); // Drops the other field.
    }

    function roundSeconds(Schedule self) internal pure returns (uint256) {
        return Schedule.unwrap(self) >> 32;
    }

    /// @notice The first time that is no longer in the round of `time`; 0 if the market trades continuously then.
    function roundEnd(Schedule self, uint256 time) internal pure returns (uint32) {
        if (time < opensAt(self)) return opensAt(self);
        uint256 length = roundSeconds(self);
        if (length == 0) return 0;
        unchecked {
            uint256 end = time + length - (time - opensAt(self)) % length;
            // forge-lint: disable-next-line(unsafe-typecast)
            return uint32(end < MAX_TIME ? end : MAX_TIME);
        }
    }
}
