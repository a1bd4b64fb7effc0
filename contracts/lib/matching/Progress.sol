// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Order} from "../../types/Order.sol";

/// @notice What the order in hand does next.
/// @dev `Clearing` is before the request has begun: a round is being cleared, and its market keeps that progress. So is
/// `Evicting`: a post-only move is removing the lapsed orders in its way.
enum Phase {
    Idle,
    Taking,
    Resting,
    Clearing,
    Evicting
}

/// @notice The order in hand, and all else that a paused request needs to go on where it stopped.
/// @param order Its terms, with the lots that are left.
/// @param funds What it has locked, in the settlement's units.
/// @param limit The worst price that it may take.
/// @param filled The lots that it has taken.
/// @param banded Whether the price band or a worst price set `limit`, so that reaching it ends as `PriceBand`.
/// @param cursor How far the search for its level has come.
/// @param highMark The highest mark price seen by this request's stop checks; 0 before the first.
/// @param lowMark The lowest.
struct Progress {
    Phase phase;
    uint256 id;
    Order order;
    uint256 funds;
    uint256 limit;
    uint256 filled;
    bool banded;
    uint256 cursor;
    uint256 highMark;
    uint256 lowMark;
}
