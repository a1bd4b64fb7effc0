// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IWiredSequencer} from "../interfaces/IWiring.sol";
import {QueueBounds} from "../lib/queue/QueueBounds.sol";
import {Request} from "../types/Request.sol";

/// @notice The book's call for a batch's requests. It copies the trusted answer at once, where the compiler would check
/// and copy one element at a time.
library QueueCalls {
    /// @notice `IWiredSequencer.readFront`, which fails only for want of gas or of wiring.
    /// @dev The answer is
    ///
    ///     0        32       64
    ///     bounds | offset | count | requests ...
    function readFront(IWiredSequencer sequencer, uint256 endId)
        internal
        view
        returns (QueueBounds bounds, Request[] memory requests)
    {
        uint256 selector = uint32(IWiredSequencer.readFront.selector);
        assembly ("memory-safe") {
            mstore(0, selector)
            mstore(32, endId)
            let ok := staticcall(gas(), sequencer, 28, 36, 0, 32)
            if or(iszero(ok), lt(returndatasize(), 96)) { revert(0, 0) }
            bounds := mload(0)
            requests := mload(0x40)
            returndatacopy(requests, 64, sub(returndatasize(), 64))
            mstore(0x40, add(requests, sub(returndatasize(), 64)))
        }
    }
}
