// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "../interfaces/IErrors.sol";
import {Action} from "../interfaces/Types.sol";
import {Steps} from "../lib/Steps.sol";
import {FokSurcharge} from "../lib/queue/FokSurcharge.sol";
import {RING_SIZE} from "../lib/queue/Queue.sol";
import {QueueBounds} from "../lib/queue/QueueBounds.sol";
import {TransientQueue} from "../lib/queue/TransientQueue.sol";
import {Actions} from "../types/Actions.sol";
import {Request} from "../types/Request.sol";
import {Spec} from "../types/Spec.sol";
import {Calls} from "./Calls.sol";
import {WaitingMovesLib, OrderRange} from "./WaitingMoves.sol";
import {SequencerStorage} from "./SequencerStorage.sol";

/// @notice Processes the queue in the call that added to it, and stores what is left over.
/// @dev The gas to store every held request is set aside first, and the book gets the rest. So the book running out of
/// gas undoes only its own work. The gas decides how far the queue gets, and never an outcome.
library Instant {
    /// @dev Making the book's call, and what follows it if there is no request to store.
    uint256 private constant CLOSING_GAS = 9000;
    uint256 private constant RING_GAS = 6500;
    /// @dev On top of `RING_GAS`, for each request and once, when the ring is full.
    uint256 private constant OVERFLOW_GAS = 23_000;
    /// @dev Clearing the overflow slot of a processed request.
    uint256 private constant CLEARING_GAS = 5500;
    /// @dev Over what reading, passing on and clearing one stored request costs, and under what processing most do.
    uint256 private constant GAS_PER_STORED_REQUEST = 12_000;

    /// @notice Keeps the requests that follow in the `TransientQueue`, until `process`.
    function hold(SequencerStorage storage state) internal returns (uint256 firstId) {
        QueueBounds bounds = state.queue.bounds;
        state.queue.bounds = bounds.withHolding();
        TransientQueue.setFirstId(firstId = bounds.nextId());
    }

    /// @notice Has the book process the queue, and stores the held requests that it did not finish.
    /// @dev See `ISequencer.submitAndProcess`.
    /// @param spec That of a market which the requests are likely to be in, or zero.
    function process(
        SequencerStorage storage state,
        uint256 firstHeldId,
        uint256 maxSteps,
        uint256 minGas,
        uint256[] calldata hints,
        address matcher,
        Spec spec
    ) internal returns (uint256 headId) {
        unchecked {
            QueueBounds bounds = state.queue.bounds;
            headId = bounds.headId();
            uint256 count = maxSteps == 0 ? 0 : Steps.requestsWithin(maxSteps);
            if (count > bounds.length()) count = bounds.length();

            // What others have queued has no part in this check, so that it cannot spoil an estimate.
            uint256 reserve = _gasToStore(firstHeldId, bounds.nextId());
            uint256 overflowGas = (bounds.nextId() - firstHeldId + 1) * OVERFLOW_GAS;
            require(_gasBeyond(reserve) >= (minGas > overflowGas ? minGas : overflowGas), IErrors.TooLittleGas(minGas));
            if (bounds.length() > RING_SIZE) reserve += overflowGas;
            if (headId != firstHeldId) {
                uint256 affordable = _gasBeyond(reserve) / GAS_PER_STORED_REQUEST;
                if (count > affordable) count = affordable;
                if (bounds.hasOverflow()) reserve += count * CLEARING_GAS;
            }

            if (count != 0) {
                uint256 data = Calls.openProcessing(count, hints);
                Calls.setArguments(data, headId, firstHeldId, maxSteps, matcher, bounds.account(), spec);
                for (uint256 i = 0; i < count; ++i) {
                    uint256 id = headId + i;
                    Calls.setRequest(
                        data, i, id >= firstHeldId ? TransientQueue.request(id) : state.queue.get(bounds, id)
                    );
                }
                headId += Calls.tryProcessing(state.orderBook, data, _gasBeyond(reserve));
                bounds = state.queue.dropBefore(bounds, headId);
            }
            if (headId != bounds.nextId()) bounds = _store(state, bounds, headId > firstHeldId ? headId : firstHeldId);
            state.queue.bounds = bounds.withoutHolding();
        }
    }

    /// @notice Stores the held requests from `id` on.
    function _store(SequencerStorage storage state, QueueBounds bounds, uint256 id) private returns (QueueBounds) {
        for (uint256 nextId = bounds.nextId(); id < nextId; ++id) {
            Request request = TransientQueue.request(id);
            bounds = state.queue.store(bounds, id, request);
            if (request.isIn(Actions.MOVES)) {
                OrderRange range = OrderRange.wrap(TransientQueue.orderData(request.target()));
                if (range.lastMove() == id) state.waitingMoves.store(range, bounds.headId());
            }
        }
        return bounds;
    }

    function _gasToStore(uint256 id, uint256 nextId) private view returns (uint256 gas) {
        unchecked {
            for (gas = CLOSING_GAS; id < nextId; ++id) {
                Request request = TransientQueue.request(id);
                gas += RING_GAS;
                if (request.isA(Action.Fok)) {
                    gas += FokSurcharge.MAX_GAS;
                } else if (request.isIn(Actions.MOVES) && !(request.isAsk() && request.isPlain())) {
                    gas += WaitingMovesLib.MAX_STORE_GAS;
                }
            }
        }
    }

    function _gasBeyond(uint256 reserve) private view returns (uint256) {
        uint256 gas = gasleft();
        unchecked {
            return gas > reserve ? gas - reserve : 0;
        }
    }
}
