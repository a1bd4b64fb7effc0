// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

/// @notice A call's keyed hints, each `key << 128 | price`. `IOrderBook.processBounded` gives the keys.
/// @param cursor The entries before this one have been used or passed over.
/// @param firstNewId The first request that this same call queued; 0 if it queued none.
/// @param key Whose hint is wanted next.
struct Hints {
    uint256[] entries;
    uint256 cursor;
    uint256 firstNewId;
    uint256 key;
}

using HintsLib for Hints global;

library HintsLib {
    uint256 private constant FIRED_STOP = 2 ** 40;
    uint256 private constant NEW_REQUEST = 2 ** 41;

    /// @param firedStop The id of the fired stop that is to rest, or 0 for the request's own order.
    function select(Hints memory self, uint256 requestId, uint256 firedStop) internal pure {
        unchecked {
            // With no new requests the subtraction wraps to a number that no id reaches.
            if (firedStop != 0) self.key = FIRED_STOP | firedStop;
            else self.key = self.firstNewId - 1 < requestId ? NEW_REQUEST | requestId - self.firstNewId : requestId;
        }
    }

    /// @return price The selected hint, or 0 if there is none.
    /// @return passed How many entries the search passed over.
    function take(Hints memory self) internal pure returns (uint256 price, uint256 passed) {
        uint256[] memory entries = self.entries;
        uint256 key = self.key;
        uint256 i = self.cursor;
        unchecked {
            while (i < entries.length && entries[i] >> 128 != key) ++i;
            passed = i - self.cursor;
            if (i < entries.length) {
                price = entries[i] & type(uint128).max;
                self.cursor = i + 1;
            }
        }
    }
}
