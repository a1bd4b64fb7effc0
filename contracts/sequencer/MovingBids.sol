// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {QueueBounds} from "../lib/queue/QueueBounds.sol";
import {TransientQueue} from "../lib/queue/TransientQueue.sol";
import {MAX_ID, MAX_TICKS} from "../types/Units.sol";

uint256 constant TABLE_SIZE = 64;

/// @notice The prices between which a bid will lie once its waiting moves are processed, in one word.
/// @dev It means nothing after `last move` has left the queue. `last clash` is for `MovingBids` alone.
///
///     bits   0..39   40..79   80..119  120..159   160..199
///            lowest  highest  order    last move  last clash
type PriceRange is uint256;

using PriceRangeLib for PriceRange global;

library PriceRangeLib {
    function pack(uint256 lowest_, uint256 highest_, uint256 orderId_, uint256 lastMove_)
        internal
        pure
        returns (PriceRange)
    {
        return PriceRange.wrap(lowest_ | highest_ << 40 | orderId_ << 80 | lastMove_ << 120);
    }

    function lowest(PriceRange self) internal pure returns (uint256) {
        return PriceRange.unwrap(self) & MAX_TICKS;
    }

    function highest(PriceRange self) internal pure returns (uint256) {
        return PriceRange.unwrap(self) >> 40 & MAX_TICKS;
    }

    function orderId(PriceRange self) internal pure returns (uint256) {
        return PriceRange.unwrap(self) >> 80 & MAX_ID;
    }

    function lastMove(PriceRange self) internal pure returns (uint256) {
        return PriceRange.unwrap(self) >> 120 & MAX_ID;
    }

    function lastClash(PriceRange self) internal pure returns (uint256) {
        return PriceRange.unwrap(self) >> 160;
    }

    function withLastClash(PriceRange self, uint256 id) internal pure returns (PriceRange) {
        return PriceRange.wrap(PriceRange.unwrap(self) & type(uint160).max | id << 160);
    }
}

/// @notice The range of each bid that has a move waiting. A later move needs it to know how much to lock.
/// @dev A range is short-lived, so it reuses a slot of `table`, chosen by the order's id. If another bid's move is
/// waiting there, it goes to `clashes`, and that slot's `last clash` says until when to look there.
struct MovingBids {
    PriceRange[TABLE_SIZE] table;
    mapping(uint256 orderId => PriceRange) clashes;
}

using MovingBidsLib for MovingBids global;

library MovingBidsLib {
    /// @notice The most that `store` costs.
    uint256 internal constant MAX_STORE_GAS = 28_000;

    /// @notice Writes every slot of the table, so that a move never pays for a fresh one.
    function initialize(MovingBids storage self) internal {
        for (uint256 i = 0; i < TABLE_SIZE; ++i) {
            self.table[i] = PriceRange.wrap(1);
        }
    }

    /// @notice Returns the range that a bid will lie in once its waiting moves are processed.
    /// @return range Its `lastMove` is before the queue's head if no move of the bid is waiting.
    function get(MovingBids storage self, uint256 orderId, QueueBounds bounds)
        internal
        view
        returns (PriceRange range)
    {
        uint256 headId = bounds.headId();
        if (bounds.isHolding()) {
            uint256 firstHeldId = TransientQueue.firstId();
            range = PriceRange.wrap(TransientQueue.orderData(orderId));
            if (range.lastMove() >= firstHeldId) return range;
            if (headId == firstHeldId) return PriceRange.wrap(0);
        }
        range = self.table[orderId % TABLE_SIZE];
        if (range.orderId() == orderId && range.lastMove() >= headId) return range;
        return range.lastClash() >= headId ? self.clashes[orderId] : PriceRange.wrap(0);
    }

    function set(MovingBids storage self, PriceRange range, QueueBounds bounds) internal {
        if (bounds.isHolding()) TransientQueue.setOrderData(range.orderId(), PriceRange.unwrap(range));
        else store(self, range, bounds.headId());
    }

    function store(MovingBids storage self, PriceRange range, uint256 headId) internal {
        uint256 orderId = range.orderId();
        PriceRange old = self.table[orderId % TABLE_SIZE];
        if (old.orderId() == orderId || old.lastMove() < headId) {
            range = range.withLastClash(old.lastClash());
        } else {
            self.clashes[orderId] = range;
            range = old.withLastClash(range.lastMove());
        }
        self.table[orderId % TABLE_SIZE] = range;
    }
}
