// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

// Inside the contracts a price is a count of ticks, an amount a count of lots, and quote money a count of atoms:
// one lot at one tick. Registration makes an atom a whole number of quote units, so no notional is ever rounded.

uint256 constant ONE = 1e8;
uint256 constant BPS = 10_000;

uint256 constant MAX_TICKS = type(uint40).max;
uint256 constant MAX_LOTS = type(uint48).max;
uint256 constant MAX_ID = type(uint40).max;
uint256 constant MAX_TIME = type(uint32).max;

/// @dev The largest budget (in atoms) or oracle price that a request can carry.
uint256 constant MAX_PAYLOAD = type(uint80).max;
