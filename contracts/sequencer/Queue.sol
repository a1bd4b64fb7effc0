// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ISequencer} from "../interfaces/ISequencer.sol";
import {IWiredAccount} from "../interfaces/IWiring.sol";
import {Action} from "../interfaces/Types.sol";
import {Request} from "../types/Request.sol";
import {FokToll} from "./FokToll.sol";
import {Held} from "./Held.sol";

uint256 constant RING_SIZE = 128;

/// @notice The FIFO queue. While it is short, requests reuse the slots of a ring; the rest overflow into a mapping.
/// Those that their own call may yet process are `Held` outside storage.
/// @param hasOverflow Whether any waiting request is in `overflow`.
/// @param account The vault's address, which has no part in the queue but shares the slot that every request reads.
/// @param lastOverflowId No later request is in `overflow`.
struct Queue {
    uint40 headId;
    uint40 nextId;
    bool hasOverflow;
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
        if (Held.firstId() != 0) Held.setRequest(id, request);
        else store(self, headId, id, request);
        emit ISequencer.RequestQueued(id, trader, request);
    }

    /// @notice Writes a request that has its id to storage. Requests are stored in the order of their ids.
    function store(Queue storage self, uint256 headId, uint256 id, Request request) internal {
        unchecked {
            if (id < headId + RING_SIZE) {
                self.ring[id % RING_SIZE] = request;
            } else {
                self.overflow[id] = request;
                self.lastOverflowId = id;
                self.hasOverflow = true;
            }
        }
        if (request.isA(Action.Fok)) FokToll.pay();
    }

    /// @dev `id` is waiting: a ring slot says nothing about which id it holds.
    function get(Queue storage self, uint256 id) internal view returns (Request) {
        uint256 firstHeldId = Held.firstId();
        return firstHeldId != 0 && id >= firstHeldId ? Held.request(id) : _stored(self, id, _lastOverflowId(self));
    }

    /// @notice The first `count` requests, which are all waiting.
    function front(Queue storage self, uint256 count) internal view returns (Request[] memory requests) {
        requests = new Request[](count);
        uint256 id = self.headId;
        uint256 lastOverflowId = _lastOverflowId(self);
        unchecked {
            // With none held, this wraps to a number that no id passes.
            uint256 lastStoredId = Held.firstId() - 1;
            for (uint256 i = 0; i < count; (++i, ++id)) {
                requests[i] = id > lastStoredId ? Held.request(id) : _stored(self, id, lastOverflowId);
            }
        }
    }

    /// @notice Drops the requests up to and including `lastId`, which is waiting.
    function popThrough(Queue storage self, uint256 lastId) internal {
        if (self.hasOverflow) {
            uint256 lastOverflowId = self.lastOverflowId;
            for (uint256 id = self.headId; id <= lastId && id <= lastOverflowId; ++id) {
                self.overflow[id] = Request.wrap(0);
            }
            if (lastId >= lastOverflowId) self.hasOverflow = false;
        }
        unchecked {
            // forge-lint: disable-next-line(unsafe-typecast)
            self.headId = uint40(lastId + 1); // At most `nextId`.
        }
    }

    function _lastOverflowId(Queue storage self) private view returns (uint256) {
        return self.hasOverflow ? self.lastOverflowId : 0;
    }

    function _stored(Queue storage self, uint256 id, uint256 lastOverflowId) private view returns (Request request) {
        // A real request is never zero, since it has a time.
        if (id <= lastOverflowId) request = self.overflow[id];
        if (Request.unwrap(request) == 0) request = self.ring[id % RING_SIZE];
    }
}
