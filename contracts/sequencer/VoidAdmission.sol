// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IErrors} from "../interfaces/IErrors.sol";
import {Action, InstructionV2} from "../interfaces/Types.sol";
import {Request, RequestLib} from "../types/Request.sol";
import {MAX_TIME} from "../types/Units.sol";
import {SequencerStorage} from "./SequencerStorage.sol";

/// @notice Checks a `VoidAll` or a `CancelAfter`, and queues it.
/// @dev As with a cancel, neither the queue's length nor any market's state is read. Each takes a fixed, small amount of
/// work to process, so a flood of them costs its sender about as much as it costs the matcher.
library VoidAdmission {
    function admit(SequencerStorage storage state, address user, InstructionV2 memory item) internal returns (uint256) {
        bool isSwitch = item.action == Action.CancelAfter;
        uint256 unused = uint256(item.pair) | item.price | item.amount | item.stopPrice | uint256(item.stp)
            | item.levels | item.orderId | item.clientId | item.worstPrice | (isSwitch ? 0 : item.expiry);
        require(unused == 0 && !item.isAsk, IErrors.UnexpectedField());
        require(item.expiry <= MAX_TIME, IErrors.InvalidExpiry(item.expiry, block.timestamp));

        uint256 trader = state.queue.bounds.account().enrolFor(user);
        Request request = isSwitch ? RequestLib.cancelAfter(trader, _deadline(item.expiry)) : RequestLib.voidAll(trader);
        return state.queue.push(user, request);
    }

    /// @notice Returns the deadline to queue: the next second, if the one asked for has passed.
    /// @dev Refusing a late one would leave the quotes that it was to guard live for good.
    function _deadline(uint256 asked) private view returns (uint256) {
        return asked == 0 ? 0 : Math.min(Math.max(asked, block.timestamp + 1), MAX_TIME);
    }
}
