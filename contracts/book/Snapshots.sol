// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action} from "../interfaces/Types.sol";
import {Depth} from "../lib/matching/Depth.sol";
import {Phase} from "../lib/matching/Progress.sol";
import {Actions} from "../types/Actions.sol";
import {Order} from "../types/Order.sol";
import {Spec} from "../types/Spec.sol";
import {ONE} from "../types/Units.sol";
import {BookState} from "./BookState.sol";

/// @notice Two of the OrderBook's views, kept apart for size. The OrderBook makes this contract, and runs it on its own
/// storage. See `IOrderBook`.
contract Snapshots is BookState {
    function getOrderBookSnapshot(bytes32 pair, bool isAsk, uint256 depth)
        external
        view
        returns (uint256[] memory prices, uint256[] memory volumes)
    {
        return Depth.snapshot(_book, _marketNumbers[pair], isAsk, depth);
    }

    function getMarketOrderSnapshot(bytes32 pair, bool isAsk, uint256 depth)
        external
        view
        returns (uint256[] memory ids, uint256[] memory amounts)
    {
        Order order = _paused.order;
        bool sweeping = _pausedMarket != 0 && _paused.phase == Phase.Taking && order.isIn(Actions.MARKET);
        if (sweeping && _pausedMarket == _marketNumbers[pair] && order.isAsk() == isAsk && depth != 0) {
            Spec spec = _book.markets[_pausedMarket].spec;
            (ids, amounts) = (new uint256[](1), new uint256[](1));
            ids[0] = _paused.id;
            amounts[0] = order.isA(Action.MarketBudget)
                ? _paused.funds * spec.tick() * spec.lot() / ONE
                : order.lots() * spec.lot();
        }
    }
}

library SnapshotsCalls {
    /// @notice Has `snapshots` answer the current call, which returns to its caller from here.
    function answer(Snapshots snapshots) internal view {
        // The compiler takes any `delegatecall` for a write. These only read, so the function is passed off as a view.
        function(Snapshots) internal forward = _forward;
        function(Snapshots) internal view asView;
        assembly ("memory-safe") {
            asView := forward
        }
        asView(snapshots);
    }

    function _forward(Snapshots snapshots) private {
        assembly ("memory-safe") {
            let data := mload(0x40)
            calldatacopy(data, 0, calldatasize())
            let ok := delegatecall(gas(), snapshots, data, calldatasize(), 0, 0)
            returndatacopy(data, 0, returndatasize())
            if iszero(ok) { revert(data, returndatasize()) }
            return(data, returndatasize())
        }
    }
}
