// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Request} from "../../types/Request.sol";

/// @notice The back of the queue, in transient storage. A call that processes its own requests holds them here, and
/// pays for storage only for those that are left over.
/// @dev No other contract's code runs while requests are held, bar the Gateway's static calls to signers.
///
///     slot   0                         1 .. 2^40 - 1     2^40 + order id           2^41
///            first held id             requests by id    data about an order       a fill-or-kill was stored
library TransientQueue {
    uint256 private constant ORDER_DATA = 2 ** 40;
    uint256 private constant STORED_FOK = 2 ** 41;

    /// @notice Returns the id of the first request that is held here.
    /// @dev It means something only while the queue's `QueueBounds` say that requests are held.
    function firstId() internal view returns (uint256) {
        return _load(0);
    }

    function setFirstId(uint256 id) internal {
        _store(0, id);
    }

    function request(uint256 id) internal view returns (Request) {
        return Request.wrap(_load(id));
    }

    function setRequest(uint256 id, Request value) internal {
        _store(id, Request.unwrap(value));
    }

    /// @notice Returns the word that the Sequencer keeps about an order while its requests are held.
    function orderData(uint256 orderId) internal view returns (uint256) {
        return _load(ORDER_DATA | orderId);
    }

    function setOrderData(uint256 orderId, uint256 value) internal {
        _store(ORDER_DATA | orderId, value);
    }

    /// @notice Notes that this transaction has left a fill-or-kill order in the queue.
    /// @return first Whether it is the transaction's first.
    function markFokStored() internal returns (bool first) {
        first = _load(STORED_FOK) == 0;
        _store(STORED_FOK, 1);
    }

    function _load(uint256 slot) private view returns (uint256 value) {
        assembly ("memory-safe") {
            value := tload(slot)
        }
    }

    function _store(uint256 slot, uint256 value) private {
        assembly ("memory-safe") {
            tstore(slot, value)
        }
    }
}
