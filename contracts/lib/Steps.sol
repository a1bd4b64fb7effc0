// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

/// @notice What each piece of work costs a call. A step is about 1,000 gas of that work's worst case.
/// @dev Counting steps, and never `gasleft()`, makes a call do the same work under any gas limit, so an estimate is
/// good. The allowance leaves room under the 16,777,216 cap for reading the queue and for the largest overdraft.
library Steps {
    int256 internal constant PER_CALL = 13_500;

    int256 internal constant MARKET = 125;
    int256 internal constant REQUEST = 20;
    int256 internal constant TAKER = 32;
    int256 internal constant MAKER = 52;
    int256 internal constant UNLINK = 22;
    int256 internal constant LINK = 60;
    int256 internal constant STOP = 30;
    /// @dev Voiding a trader's orders, however many they are.
    int256 internal constant VOID = 60;
    /// @dev One call's part in clearing a round, besides the orders.
    int256 internal constant ROUND = 100;
    /// @dev Looking up one of a round's `Ioc` orders, to see if anything is left of it.
    int256 internal constant ROUND_IOC = 6;
    /// @dev One trade of a clearing. Each of its orders is charged as a `MAKER` once.
    int256 internal constant PAIRING = 10;
    /// @dev Reading one level or order on the way to another.
    int256 internal constant WALK = 3;
    /// @dev Reading an order, and all that may be needed to tell whether it is void.
    int256 internal constant INSPECT = 9;

    /// @dev The longest check of a fill-or-kill order: 200 makers, each on a level of its own (`WALK + INSPECT`).
    int256 internal constant FOK_CHECK = 2400;
    /// @dev The longest search for a level in a call that queues requests. Its hints may have gone stale, or a stranger's
    /// order may have got in first without one, and whoever comes next can do better than to walk on.
    int256 internal constant INSTANT_SEARCH = 200;

    /// @dev The most makers that a fill-or-kill order's check meets in a call that must finish: as long as that search.
    uint256 internal constant SHORT_FOK_MAKERS = 16;

    /// @dev More requests than this are never read in one call.
    uint256 internal constant MAX_REQUESTS = 256;

    /// @notice The allowance of a call bounded by `maxSteps`. Its first market is free, so any bound makes progress.
    function within(uint256 maxSteps) internal pure returns (int256) {
        unchecked {
            // forge-lint: disable-next-item(unsafe-typecast)
            return maxSteps < uint256(PER_CALL - MARKET) ? MARKET + int256(maxSteps) : PER_CALL;
        }
    }

    /// @notice The most requests that `maxSteps` can begin.
    function requestsWithin(uint256 maxSteps) internal pure returns (uint256 count) {
        unchecked {
            // forge-lint: disable-next-line(unsafe-typecast)
            count = maxSteps / uint256(REQUEST) + 1;
        }
        if (count > MAX_REQUESTS) count = MAX_REQUESTS;
    }

    /// @notice The cost of passing over `entries` hints in the search for one.
    function forHints(uint256 entries) internal pure returns (int256) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return int256(entries / 16); // A length in memory.
    }

    /// @notice The allowance that lets a resumed request meet `makers` more makers, as far as one call can.
    function forMakers(uint256 makers) internal pure returns (int256) {
        // forge-lint: disable-next-item(unsafe-typecast)
        return makers < uint256((PER_CALL - MARKET) / MAKER) ? MARKET + int256(makers) * MAKER : PER_CALL;
    }
}
