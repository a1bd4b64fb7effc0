// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action} from "../interfaces/Types.sol";

/// @notice The families that actions fall into.
/// @dev Each set is a bit mask over `Action`, with `Limit` as the lowest bit.
library Actions {
    function placesOrder(Action action) internal pure returns (bool) {
        return action <= Action.StopLimit;
    }

    /// @dev Limit, Ioc, Fok, PostOnly, StopLimit.
    function hasLimit(Action action) internal pure returns (bool) {
        return 0x20f >> uint256(action) & 1 != 0;
    }

    /// @dev Limit, PostOnly, Opponent.
    function mayRest(Action action) internal pure returns (bool) {
        return 0x089 >> uint256(action) & 1 != 0;
    }

    /// @dev StopMarket, StopLimit.
    function isStop(Action action) internal pure returns (bool) {
        return 0x300 >> uint256(action) & 1 != 0;
    }

    /// @dev Market, MarketBudget, TopN.
    function isMarket(Action action) internal pure returns (bool) {
        return 0x070 >> uint256(action) & 1 != 0;
    }
}
