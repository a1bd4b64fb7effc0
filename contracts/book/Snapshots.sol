// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action} from "../interfaces/Types.sol";
import {Batch} from "../lib/matching/Batch.sol";
import {Auction, MarketRecord} from "../lib/matching/Book.sol";
import {Depth} from "../lib/matching/Depth.sol";
import {Phase, Progress} from "../lib/matching/Progress.sol";
import {Voids} from "../lib/matching/Voids.sol";
import {Actions} from "../types/Actions.sol";
import {BestPrices} from "../types/BestPrices.sol";
import {Order} from "../types/Order.sol";
import {Rules} from "../types/Rules.sol";
import {Schedule} from "../types/Schedule.sol";
import {Spec} from "../types/Spec.sol";
import {Trader} from "../types/Trader.sol";
import {MAX_ID, MAX_TIME, ONE} from "../types/Units.sol";
import {BookState} from "./BookState.sol";
import {Removal} from "./Removal.sol";

/// @notice The OrderBook's views that no common request needs, kept apart for size. The OrderBook makes this contract, and runs it on its own
/// storage. See `IOrderBook` and `IWiredOrderBook`.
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

    function readOrder(uint256 orderId) external view returns (Order order, address owner, uint256 price) {
        if (orderId <= MAX_ID) order = _book.order(orderId);
        if (order.exists()) {
            (owner, price) = (_book.trader(order.trader()).owner(), Removal.tradingPrice(_book, orderId, order));
        }
    }

    function readMarket(uint256 market)
        external
        view
        returns (bytes32 pair, Spec spec, Rules rules, BestPrices tops, uint256 oraclePrice)
    {
        MarketRecord storage record = _book.markets[market];
        return (record.pair, record.spec, record.rules, BestPrices.wrap(record.prices), record.oraclePrice);
    }

    function readAuction(uint256 market)
        external
        view
        returns (Schedule schedule, uint256 dueAt, Rules rules, uint256 iocs)
    {
        MarketRecord storage record = _book.markets[market];
        Auction storage auction = _book.auctions[market];
        return (record.schedule, record.dueAt, auction.rules, auction.iocs);
    }

    function readHasOpenIocs(uint256 market) external view returns (bool found) {
        uint256 count = _book.auctions[market].iocs;
        for (uint256 i = 0; i < count && !found; ++i) {
            found = _book.order(_book.iocs[market][i]).exists();
        }
    }

    function readVoidState(uint256 trader)
        external
        view
        returns (uint256 restingBelow, uint256 stopsBelow, uint256 deadline)
    {
        Trader record = _book.traders[trader];
        return (record.restingBelow(), Voids.stopsBelow(_book, trader), record.deadline());
    }

    function readIsVoid(uint256 orderId) external view returns (bool isVoid) {
        Order order = _book.order(orderId > MAX_ID ? 0 : orderId);
        return order.exists() && Voids.isVoid(_book, orderId, order, block.timestamp);
    }

    function readVoidTime(uint256 orderId) external view returns (uint256 time, bool atRoundEnd) {
        Order order = _book.order(orderId > MAX_ID ? 0 : orderId);
        if (!order.exists()) return (0, false);
        if (Voids.isVoid(_book, orderId, order, 0)) time = 1;
        else if (Voids.isVoid(_book, orderId, order, MAX_TIME)) time = _book.trader(order.trader()).deadline();

        Batch memory clearing;
        clearing.time = _book.markets[order.market()].dueAt;
        atRoundEnd = clearing.time != 0 && Voids.wasVoid(_book, clearing, orderId, order);
    }

    function readTopUp(uint256 requestId) external view returns (uint256 atoms) {
        return _book.topUps[requestId];
    }

    function readPaused() external view returns (uint256 market, Progress memory progress) {
        if (_pausedMarket != 0) return (_pausedMarket, _paused);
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
