// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../../../contracts/interfaces/IOrderBook.sol";
import {ISequencer} from "../../../contracts/interfaces/ISequencer.sol";
import {EventRecorder} from "./EventRecorder.sol";
import {vm} from "./Vm.sol";

/// @notice Processes the queue, and has the `EventRecorder` read what happened.
contract Matcher {
    uint256 private constant MAX_BATCH = 400;

    ISequencer private immutable SEQUENCER;
    IOrderBook private immutable BOOK;
    EventRecorder private immutable RECORDER;

    constructor(ISequencer sequencer, IOrderBook book, EventRecorder recorder) {
        (SEQUENCER, BOOK, RECORDER) = (sequencer, book, recorder);
    }

    /// @notice One batch of up to `max` waiting requests, each with the same hint.
    function step(uint256 max, uint256 hint) public returns (uint256 processed) {
        return abi.decode(send(batch(max, hint)), (uint256));
    }

    function drain() external returns (uint256 calls) {
        return drainBy(MAX_BATCH, 0);
    }

    function drainBy(uint256 size, uint256 hint) public returns (uint256 calls) {
        for (uint256 stalls = 0; SEQUENCER.getHeadOrderId() != 0; ++calls) {
            stalls = this.step(size, hint) == 0 ? stalls + 1 : 0;
            require(stalls < 50, "the queue is jammed");
        }
    }

    /// @notice One call over the whole queue, bounded by `maxSteps`.
    function bounded(uint256 maxSteps, uint256[] memory hints) public returns (uint256 processed) {
        return abi.decode(send(boundedBatch(maxSteps, hints)), (uint256));
    }

    /// @notice The calldata that `bounded` sends.
    function boundedBatch(uint256 maxSteps, uint256[] memory hints) public view returns (bytes memory) {
        (uint256 headId, uint256 nextId) = SEQUENCER.getQueueBounds();
        return abi.encodeCall(BOOK.processBounded, (headId, nextId - headId, maxSteps, hints, address(0)));
    }

    /// @notice Makes any call to the book.
    function send(bytes memory data) public returns (bytes memory answer) {
        vm.recordLogs();
        bool ok;
        (ok, answer) = address(BOOK).call(data);
        if (!ok) {
            assembly ("memory-safe") {
                revert(add(answer, 32), mload(answer))
            }
        }
        RECORDER.read(address(BOOK));
    }

    /// @notice The calldata that `step` sends.
    function batch(uint256 max, uint256 hint) public view returns (bytes memory) {
        (uint256 headId, uint256 nextId) = SEQUENCER.getQueueBounds();
        uint256 count = nextId - headId < max ? nextId - headId : max;
        uint256[] memory ids = new uint256[](count);
        uint256[] memory hints = new uint256[](count);
        for (uint256 i = 0; i < count; ++i) {
            (ids[i], hints[i]) = (headId + i, hint);
        }
        return abi.encodeCall(BOOK.batchProcessRequests, (ids, hints, new uint256[](count)));
    }
}
