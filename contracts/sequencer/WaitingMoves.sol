// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {QueueBounds} from "../lib/queue/QueueBounds.sol";
import {TransientQueue} from "../lib/queue/TransientQueue.sol";
import {Order} from "../types/Order.sol";
import {MAX_ID, MAX_LOTS, MAX_TICKS} from "../types/Units.sol";

uint256 constant TABLE_SIZE = 64;

/// @notice What an order may be like once its waiting moves and replaces are processed, in one word: the prices between
/// which it will lie, and the most lots that it will have, or 0 if none of them changes its size.
/// @dev It means nothing after `last move` has left the queue. `last clash` is for `WaitingMoves` alone.
///
///     bits   0..39   40..79   80..119  120..159   160..207  208..247
///            lowest  highest  order    last move  lots      last clash
type OrderRange is uint256;

using OrderRangeLib for OrderRange global;

library OrderRangeLib {
    function pack(uint256 lowest_, uint256 highest_, uint256 orderId_, uint256 lastMove_, uint256 lots_)
        internal
        pure
        returns (OrderRange)
    {
        return OrderRange.wrap(lowest_ | highest_ << 40 | orderId_ << 80 | lastMove_ << 120 | lots_ << 160);
    }

    function exists(OrderRange self) internal pure returns (bool) {
        return OrderRange.unwrap(self) != 0;
    }

    function lowest(OrderRange self) internal pure returns (uint256) {
        return OrderRange.unwrap(self) & MAX_TICKS;
    }

    function highest(OrderRange self) internal pure returns (uint256) {
        return OrderRange.unwrap(self) >> 40 & MAX_TICKS;
    }

    function orderId(OrderRange self) internal pure returns (uint256) {
        return OrderRange.unwrap(self) >> 80 & MAX_ID;
    }

    function lastMove(OrderRange self) internal pure returns (uint256) {
        return OrderRange.unwrap(self) >> 120 & MAX_ID;
    }

    function lots(OrderRange self) internal pure returns (uint256) {
        return OrderRange.unwrap(self) >> 160 & MAX_LOTS;
    }

    /// @notice Returns `order` with the most lots that a request queued now can find it with.
    function atItsLargest(OrderRange self, Order order) internal pure returns (Order) {
        return lots(self) == 0 ? order : order.withLots(lots(self));
    }

    function lastClash(OrderRange self) internal pure returns (uint256) {
        return OrderRange.unwrap(self) >> 208;
    }

    function withLastClash(OrderRange self, uint256 id) internal pure returns (OrderRange) {
        return OrderRange.wrap(OrderRange.unwrap(self) & type(uint208).max | id << 208);
    }
}

/// @notice The range of each bid that has a move waiting, and of each order that has a change of size waiting. A later
/// amendment needs it to know how much to lock, and what to check.
/// @dev A range is short-lived, so it reuses a slot of `table`, chosen by the order's id. If another order's move is
/// waiting there, it goes to `clashes`, and that slot's `last clash` says until when to look there.
struct WaitingMoves {
    OrderRange[TABLE_SIZE] table;
    mapping(uint256 orderId => OrderRange) clashes;
}

using WaitingMovesLib for WaitingMoves global;

library WaitingMovesLib {
    /// @notice The most that `store` costs.
    uint256 internal constant MAX_STORE_GAS = 28_000;

    /// @notice Writes every slot of the table, so that a move never pays for a fresh one.
    function initialize(WaitingMoves storage self) internal {
        for (uint256 i = 0; i < TABLE_SIZE; ++i) {
            self.table[i] = OrderRange.wrap(1);
        }
    }

    /// @notice Returns the range that an order will lie in once its waiting moves are processed.
    /// @return range Zero if nothing of that kind is waiting.
    function get(WaitingMoves storage self, uint256 orderId, QueueBounds bounds)
        internal
        view
        returns (OrderRange range)
    {
        uint256 headId = bounds.headId();
        if (bounds.isHolding()) {
            uint256 firstHeldId = TransientQueue.firstId();
            range = OrderRange.wrap(TransientQueue.orderData(orderId));
            if (range.lastMove() >= firstHeldId) return range;
            if (headId == firstHeldId) return OrderRange.wrap(0);
        }
        range = _entry(self, orderId);
        if (range.orderId() == orderId && range.lastMove() >= headId) return range;
        if (range.lastClash() < headId) return OrderRange.wrap(0);
        range = self.clashes[orderId];
        if (range.lastMove() < headId) return OrderRange.wrap(0);
    }

    function set(WaitingMoves storage self, OrderRange range, QueueBounds bounds) internal {
        if (bounds.isHolding()) TransientQueue.setOrderData(range.orderId(), OrderRange.unwrap(range));
        else store(self, range, bounds.headId());
    }

    function store(WaitingMoves storage self, OrderRange range, uint256 headId) internal {
        uint256 orderId = range.orderId();
        OrderRange old = _entry(self, orderId);
        if (old.orderId() == orderId || old.lastMove() < headId) {
            range = range.withLastClash(old.lastClash());
        } else {
            self.clashes[orderId] = range;
            range = old.withLastClash(range.lastMove());
        }
        _setEntry(self, orderId, range);
    }

    // The table's slot for an order, without the compiler's check of bounds and masking. The table comes first in `self`.

    function _entry(WaitingMoves storage self, uint256 orderId) private view returns (OrderRange range) {
        assembly ("memory-safe") {
            range := sload(add(self.slot, mod(orderId, TABLE_SIZE)))
        }
    }

    function _setEntry(WaitingMoves storage self, uint256 orderId, OrderRange range) private {
        assembly ("memory-safe") {
            sstore(add(self.slot, mod(orderId, TABLE_SIZE)), range)
        }
    }
}
