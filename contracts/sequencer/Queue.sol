// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ISequencer} from "../interfaces/ISequencer.sol";
import {IWiredAccount} from "../interfaces/IWiring.sol";
import {Request} from "../types/Request.sol";

uint256 constant RING_SIZE = 128;

/// @notice The FIFO queue. While it is short, requests reuse the slots of a ring; the rest overflow into a mapping.
/// @param account The vault's address, which has no part in the queue but shares the slot that every request reads.
/// @param lastOverflowId No later request is in `overflow`.
struct Queue {
    uint40 headId;
    uint40 nextId;
    IWiredAccount account;
    uint256 lastOverflowId;
    mapping(uint256 id => Request) overflow;
    Request[RING_SIZE] ring;
}

using QueueLib for Queue global;

library QueueLib {
    /// @dev The ring is written once here, so that a request costs the same on the first lap as on any other, and a gas
    /// estimate holds when another request gets in first.
    function initialize(Queue storage self) internal {
        self.headId = 1;
        self.nextId = 1;
        for (uint256 i = 0; i < RING_SIZE; ++i) {
            self.ring[i] = Request.wrap(1);
        }
    }

    function length(Queue storage self) internal view returns (uint256) {
        unchecked {
            return uint256(self.nextId) - self.headId;
        }
    }

    function push(Queue storage self, address trader, Request request) internal returns (uint256 id) {
        request = request.withTime(block.timestamp);
        uint256 headId = self.headId;
        id = self.nextId++;
        if (id < headId + RING_SIZE) {
            self.ring[id % RING_SIZE] = request;
        } else {
            self.overflow[id] = request;
            self.lastOverflowId = id;
        }
        emit ISequencer.RequestQueued(id, trader, request);
    }

    /// @dev `id` is waiting: a ring slot says nothing about which id it holds.
    function get(Queue storage self, uint256 id) internal view returns (Request) {
        return _get(self, id, self.lastOverflowId);
    }

    /// @notice The first `count` requests, which are all waiting.
    function front(Queue storage self, uint256 count) internal view returns (Request[] memory requests) {
        requests = new Request[](count);
        uint256 headId = self.headId;
        uint256 lastOverflowId = self.lastOverflowId;
        for (uint256 i = 0; i < count; ++i) {
            unchecked {
                requests[i] = _get(self, headId + i, lastOverflowId);
            }
        }
    }

    /// @notice Drops the requests up to and including `lastId`, which is waiting.
    function popThrough(Queue storage self, uint256 lastId) internal {
        uint256 lastOverflowId = self.lastOverflowId;
        for (uint256 id = self.headId; id <= lastId && id <= lastOverflowId; ++id) {
            self.overflow[id] = Request.wrap(0);
        }
        // forge-lint: disable-next-line(unsafe-typecast)
        self.headId = uint40(lastId + 1); // At most `nextId`.
    }

    function _get(Queue storage self, uint256 id, uint256 lastOverflowId) private view returns (Request request) {
        // A real request is never zero, since it has a time.
        if (id <= lastOverflowId) request = self.overflow[id];
        if (Request.unwrap(request) == 0) request = self.ring[id % RING_SIZE];
    }
}
