// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IWiredSequencer} from "../interfaces/IWiring.sol";
import {Steps} from "../lib/Steps.sol";
import {Actions} from "../types/Actions.sol";
import {Request} from "../types/Request.sol";

/// @notice Tells from the waiting requests alone that a swap will not get through them, before it pays for trying.
library RouterQueue {
    /// @notice Whether the last of the `count` waiting requests could begin within `maxSteps`.
    /// @dev It counts each as the least that its kind takes when it succeeds, with no search and no sweep.
    function mayFit(IWiredSequencer sequencer, uint256 headId, uint256 count, uint256 maxSteps)
        internal
        view
        returns (bool)
    {
        if (count > Steps.requestsWithin(maxSteps)) return false;
        (,, Request[] memory ahead) = sequencer.readQueue(headId + count - 1);
        int256 steps = Steps.within(maxSteps) - Steps.MARKET;
        for (uint256 i = 0; i < ahead.length; ++i) {
            steps -= _leastSteps(ahead[i]);
        }
        return steps > 0;
    }

    function _leastSteps(Request request) private pure returns (int256 steps) {
        steps = Steps.REQUEST;
        if (request.market() == 0) return steps;
        if (request.isIn(Actions.REMOVALS | Actions.MOVES)) steps += Steps.UNLINK;
        if (request.isIn(Actions.MAKERS | Actions.STOPS)) steps += Steps.LINK;
        // A replace that shrinks its order may leave it in its place.
        if (request.isIn(Actions.MOVES) && (request.isPlain() || request.grows())) steps += Steps.LINK;
    }
}
