// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "../interfaces/IErrors.sol";
import {Action} from "../interfaces/Types.sol";
import {Steps} from "../book/Steps.sol";
import {Actions} from "../types/Actions.sol";
import {Request} from "../types/Request.sol";
import {FokToll} from "./FokToll.sol";
import {Held} from "./Held.sol";
import {MovingBidsLib, PriceRange} from "./MovingBids.sol";
import {Queue, RING_SIZE} from "./Queue.sol";
import {SequencerStorage} from "./SequencerStorage.sol";

/// @notice Processes the queue in the call that added to it, and stores what is left over.
/// @dev The gas to store every held request is set aside first, and the book gets the rest. So the book running out of
/// gas undoes only its own work. The gas decides how far the queue gets, and never an outcome.
library Instant {
    /// @dev What follows the book's call, without any request to store.
    uint256 private constant CLOSING_GAS = 8000;
    uint256 private constant RING_GAS = 6500;
    /// @dev On top of `RING_GAS`, for each request and once, when the ring is full.
    uint256 private constant OVERFLOW_GAS = 23_000;
    /// @dev Clearing the overflow slot of a processed request.
    uint256 private constant CLEARING_GAS = 5500;
    /// @dev Over what reading, passing on and clearing one stored request costs, and under what processing most do.
    uint256 private constant GAS_PER_STORED_REQUEST = 12_000;

    function hold(SequencerStorage storage state) internal returns (uint256 firstId) {
        Held.setFirstId(firstId = state.queue.nextId);
    }

    /// @notice Ends what `hold` began. See `ISequencer.submitAndProcess`.
    function process(
        SequencerStorage storage state,
        uint256 maxSteps,
        uint256 minGas,
        uint256[] calldata hints,
        address matcher
    ) internal returns (uint256 headId) {
        Queue storage queue = state.queue;
        uint256 firstHeldId = Held.firstId();
        uint256 nextId;
        (headId, nextId) = (queue.headId, queue.nextId);

        // What others have queued has no part in this check, so that it cannot spoil an estimate.
        uint256 reserve = _gasToStore(firstHeldId, nextId);
        require(_gasBeyond(reserve) >= minGas, IErrors.TooLittleGas(minGas));

        unchecked {
            uint256 count = maxSteps == 0 ? 0 : Steps.requestsWithin(maxSteps);
            if (count > nextId - headId) count = nextId - headId;
            if (nextId - headId > RING_SIZE) reserve += (nextId - firstHeldId + 1) * OVERFLOW_GAS;
            if (headId != firstHeldId) {
                uint256 affordable = _gasBeyond(reserve) / GAS_PER_STORED_REQUEST;
                if (count > affordable) count = affordable;
                if (queue.hasOverflow) reserve += count * CLEARING_GAS;
            }

            if (count != 0) {
                Request[] memory requests = queue.front(count);
                try state.orderBook.processRequests{gas: _gasBeyond(reserve)}(
                    requests, headId, firstHeldId, maxSteps, hints, matcher, queue.account
                ) returns (
                    uint256 processed
                ) {
                    if (processed != 0) queue.popThrough((headId += processed) - 1);
                } catch {}
            }
        }
        if (headId != nextId) _storeLeftovers(state, headId, headId > firstHeldId ? headId : firstHeldId, nextId);
        Held.setFirstId(0);
    }

    function _storeLeftovers(SequencerStorage storage state, uint256 headId, uint256 id, uint256 nextId) private {
        for (; id < nextId; ++id) {
            Request request = Held.request(id);
            state.queue.store(headId, id, request);
            if (_movesBid(request)) {
                PriceRange range = PriceRange.wrap(Held.range(request.target()));
                if (range.lastMove() == id) state.movingBids.store(range, headId);
            }
        }
    }

    function _gasToStore(uint256 id, uint256 nextId) private view returns (uint256 gas) {
        unchecked {
            for (gas = CLOSING_GAS; id < nextId; ++id) {
                Request request = Held.request(id);
                gas += RING_GAS;
                if (request.isA(Action.Fok)) gas += FokToll.MAX_GAS;
                else if (_movesBid(request)) gas += MovingBidsLib.MAX_STORE_GAS;
            }
        }
    }

    function _gasBeyond(uint256 reserve) private view returns (uint256) {
        uint256 gas = gasleft();
        unchecked {
            return gas > reserve ? gas - reserve : 0;
        }
    }

    function _movesBid(Request request) private pure returns (bool) {
        return request.isIn(Actions.MOVES) && !request.isAsk();
    }
}
