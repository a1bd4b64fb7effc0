// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ISequencer} from "../../interfaces/ISequencer.sol";
import {Action} from "../../interfaces/Types.sol";
import {Request} from "../../types/Request.sol";
import {FokSurcharge} from "./FokSurcharge.sol";
import {QueueBounds, QueueBoundsLib} from "./QueueBounds.sol";
import {TransientQueue} from "./TransientQueue.sol";

uint256 constant RING_SIZE = 128;

/// @notice The FIFO queue. While it is short, requests reuse the slots of a ring; the rest overflow into a mapping.
/// Those that their own call may yet process are held in the `TransientQueue`.
/// @param lastOverflowId No later request is in `overflow`.
struct Queue {
    QueueBounds bounds;
    uint256 lastOverflowId;
    mapping(uint256 id => Request) overflow;
    Request[RING_SIZE] ring;
}

using QueueLib for Queue global;

/// @dev A function that is given `bounds` leaves it to the caller to store what it returns.
library QueueLib {
    /// @notice Makes the queue empty, and writes every slot of the ring.
    /// @dev So a request costs the same on the first lap as on any other, and a gas estimate holds when another request
    /// gets in first.
    function initialize(Queue storage self) internal {
        self.bounds = QueueBoundsLib.EMPTY;
        for (uint256 i = 0; i < RING_SIZE; ++i) {
            self.ring[i] = Request.wrap(1);
        }
    }

    /// @notice Stamps `request` with the block's time, adds it at the back, and logs it.
    function push(Queue storage self, address trader, Request request) internal returns (uint256 id) {
        request = request.withTime(block.timestamp);
        QueueBounds bounds = self.bounds;
        id = bounds.nextId();
        if (bounds.isHolding()) TransientQueue.setRequest(id, request);
        else bounds = store(self, bounds, id, request);
        self.bounds = bounds.withNextIdIncremented();
        emit ISequencer.RequestQueued(id, trader, request);
    }

    /// @notice Writes a request that has its id to storage. Requests are stored in the order of their ids.
    function store(Queue storage self, QueueBounds bounds, uint256 id, Request request) internal returns (QueueBounds) {
        if (request.isA(Action.Fok)) FokSurcharge.pay();
        unchecked {
            if (id < bounds.headId() + RING_SIZE) {
                _setRing(self, id, request);
                return bounds;
            }
        }
        self.overflow[id] = request;
        self.lastOverflowId = id;
        return bounds.withOverflow();
    }

    /// @notice Returns the waiting request with this id.
    /// @dev The caller has checked that it is waiting: a ring slot says nothing about which id it holds.
    function get(Queue storage self, QueueBounds bounds, uint256 id) internal view returns (Request request) {
        if (bounds.isHolding() && id >= TransientQueue.firstId()) return TransientQueue.request(id);
        // A real request is never zero, since it has a time.
        if (bounds.hasOverflow() && id <= self.lastOverflowId) request = self.overflow[id];
        if (Request.unwrap(request) == 0) request = _ring(self, id);
    }

    /// @notice The first `count` requests, which are all waiting.
    function front(Queue storage self, QueueBounds bounds, uint256 count)
        internal
        view
        returns (Request[] memory requests)
    {
        requests = new Request[](count);
        bool isAllInRing = !bounds.hasOverflow() && !bounds.isHolding();
        uint256 headId = bounds.headId();
        for (uint256 i = 0; i < count; ++i) {
            unchecked {
                uint256 id = headId + i;
                requests[i] = isAllInRing ? _ring(self, id) : get(self, bounds, id);
            }
        }
    }

    /// @notice Drops the requests before `headId`, which is at most the next id.
    function dropBefore(Queue storage self, QueueBounds bounds, uint256 headId) internal returns (QueueBounds) {
        if (bounds.hasOverflow()) {
            uint256 lastOverflowId = self.lastOverflowId;
            for (uint256 id = bounds.headId(); id < headId && id <= lastOverflowId; ++id) {
                self.overflow[id] = Request.wrap(0);
            }
            if (headId > lastOverflowId) bounds = bounds.withoutOverflow();
        }
        return bounds.withHeadId(headId);
    }

    // The ring's slot for an id, without the compiler's check of bounds and masking.

    function _ring(Queue storage self, uint256 id) private view returns (Request request) {
        Request[RING_SIZE] storage ring = self.ring;
        assembly ("memory-safe") {
            request := sload(add(ring.slot, mod(id, RING_SIZE)))
        }
    }

    function _setRing(Queue storage self, uint256 id, Request request) private {
        Request[RING_SIZE] storage ring = self.ring;
        assembly ("memory-safe") {
            sstore(add(ring.slot, mod(id, RING_SIZE)), request)
        }
    }
}
