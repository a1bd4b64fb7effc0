// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action} from "../interfaces/Types.sol";

/// @notice The families that actions fall into.
library Actions {
    // Each set is a bit mask over `Action`, with `Limit` as the lowest bit.
    uint256 internal constant ORDERS = 0x3ff; // Limit to StopLimit
    uint256 internal constant WITH_LIMIT = 0x20f; // Limit, Ioc, Fok, PostOnly, StopLimit
    uint256 internal constant MAKERS = 0x009; // Limit, PostOnly
    uint256 internal constant RESTING = 0x089; // Limit, PostOnly, Opponent
    uint256 internal constant STOPS = 0x300; // StopMarket, StopLimit
    uint256 internal constant MARKET = 0x070; // Market, MarketBudget, TopN
    uint256 internal constant REMOVALS = 0xc00; // Cancel, Reduce
    uint256 internal constant MOVES = 0x3000; // Move, MovePostOnly
    uint256 internal constant REPLACES = 0x30000; // Replace, ReplacePostOnly
    uint256 internal constant POST_ONLY_MOVES = 0x22000; // MovePostOnly, ReplacePostOnly

    function placesOrder(Action action) internal pure returns (bool) {
        return action <= Action.StopLimit;
    }

    function isReplace(Action action) internal pure returns (bool) {
        return REPLACES >> uint256(action) & 1 != 0;
    }

    function isMoveOrReplace(Action action) internal pure returns (bool) {
        return (MOVES | REPLACES) >> uint256(action) & 1 != 0;
    }

    function movesPostOnly(Action action) internal pure returns (bool) {
        return POST_ONLY_MOVES >> uint256(action) & 1 != 0;
    }

    function hasLimit(Action action) internal pure returns (bool) {
        return WITH_LIMIT >> uint256(action) & 1 != 0;
    }

    function isStop(Action action) internal pure returns (bool) {
        return STOPS >> uint256(action) & 1 != 0;
    }
}
