// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IWiredAccount, IWiredOrderBook} from "../interfaces/IWiring.sol";
import {Order} from "../types/Order.sol";
import {Request} from "../types/Request.sol";
import {Spec} from "../types/Spec.sol";

/// @notice The calls that every request makes to the other two contracts. They are encoded by hand, in free memory,
/// since the compiler's encoding and checks of trusted answers would be a large part of a lone request's work.
library Calls {
    /// @notice `IWiredAccount.lock`.
    function lock(IWiredAccount account, address user, uint256 token, uint256 unit, uint256 atLeast, uint256 atMost)
        internal
        returns (uint256 trader, uint256 times)
    {
        uint256 selector = uint32(IWiredAccount.lock.selector);
        assembly ("memory-safe") {
            let data := mload(0x40)
            mstore(data, selector)
            mstore(add(data, 32), shr(96, shl(96, user)))
            mstore(add(data, 64), token)
            mstore(add(data, 96), unit)
            mstore(add(data, 128), atLeast)
            mstore(add(data, 160), atMost)
            if iszero(call(gas(), account, 0, add(data, 28), 164, 0, 64)) {
                returndatacopy(data, 0, returndatasize())
                revert(data, returndatasize())
            }
            trader := mload(0)
            times := mload(32)
        }
    }

    /// @notice `IWiredOrderBook.locateOrder`, which fails only for want of gas.
    function locateOrder(IWiredOrderBook book, uint256 id) internal view returns (Order order, address owner) {
        uint256 selector = uint32(IWiredOrderBook.locateOrder.selector);
        assembly ("memory-safe") {
            mstore(0, selector)
            mstore(32, id)
            if iszero(staticcall(gas(), book, 28, 36, 0, 64)) { revert(0, 0) }
            order := mload(0)
            owner := mload(32)
        }
    }

    /// @notice Begins the calldata of `IWiredOrderBook.processGiven`, for `count` requests.
    /// @dev
    ///     data       + 32                                                          + 288               + 320
    ///     selector | 8 words: the arguments, with offsets for the two arrays     | count of requests | requests ..
    ///
    /// and then the count of hints, and the hints.
    function openProcessing(uint256 count, uint256[] calldata hints) internal pure returns (uint256 data) {
        uint256 selector = uint32(IWiredOrderBook.processGiven.selector);
        assembly ("memory-safe") {
            data := mload(0x40)
            let offset := add(288, shl(5, count))
            mstore(data, selector)
            mstore(add(data, 32), 256)
            mstore(add(data, 64), offset)
            mstore(add(data, 288), count)
            let list := add(add(data, 32), offset)
            mstore(list, hints.length)
            calldatacopy(add(list, 32), hints.offset, shl(5, hints.length))
            mstore(0x40, add(add(list, 32), shl(5, hints.length)))
        }
    }

    function setRequest(uint256 data, uint256 index, Request request) internal pure {
        assembly ("memory-safe") {
            mstore(add(add(data, 320), shl(5, index)), request)
        }
    }

    function setArguments(
        uint256 data,
        uint256 headId,
        uint256 firstNewId,
        uint256 maxSteps,
        address matcher,
        IWiredAccount vault,
        Spec spec
    ) internal pure {
        assembly ("memory-safe") {
            mstore(add(data, 96), headId)
            mstore(add(data, 128), firstNewId)
            mstore(add(data, 160), maxSteps)
            mstore(add(data, 192), shr(96, shl(96, matcher)))
            mstore(add(data, 224), vault)
            mstore(add(data, 256), shr(88, shl(88, spec)))
        }
    }

    /// @notice Makes the call that `openProcessing` began, with at most `gasLimit`.
    /// @return processed 0 if the call failed, which it does only for want of gas.
    function tryProcessing(IWiredOrderBook book, uint256 data, uint256 gasLimit) internal returns (uint256 processed) {
        assembly ("memory-safe") {
            let offset := mload(add(data, 64))
            let size := add(add(offset, 36), shl(5, mload(add(add(data, 32), offset))))
            if call(gasLimit, book, 0, add(data, 28), size, 0, 32) { processed := mload(0) }
        }
    }
}
