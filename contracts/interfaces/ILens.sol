// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Phase} from "../lib/matching/Progress.sol";
import {IErrors} from "./IErrors.sol";
import {Action, MarketParams, Stp} from "./Types.sol";

/// @title Views for people and programs
/// @notice Unpacks what the other contracts store. Prices and amounts have 8 decimals.
interface ILens is IErrors {
    /// @notice A finished order leaves no state: its result code, fills and fees are in the logs.
    /// @dev `Unknown` is an id never issued, or a waiting request that is no order.
    enum Status {
        Unknown,
        Queued,
        Waiting,
        Open,
        PartiallyFilled,
        Finished
    }

    /// @param price The limit price, or the average price that a buy without a limit is funded for.
    /// @param remaining In base; in quote for a queued `MarketBudget`. While the order's own request is paused, what it
    /// had when that request began.
    struct OrderInfo {
        uint256 id;
        Status status;
        address trader;
        bytes32 pair;
        Action action;
        bool isAsk;
        uint256 price;
        uint256 remaining;
        uint256 stopPrice;
        uint256 expiry;
        Stp stp;
    }

    /// @param firstOrderId Where to start `getOrdersFrom`.
    struct LevelInfo {
        uint256 price;
        uint256 amount;
        uint256 orders;
        uint256 firstOrderId;
    }

    /// @param params The fees and band are those in force at the head of the queue.
    /// @param oraclePrice 0 without a feed; then the mark price is `lastPrice`.
    struct MarketInfo {
        uint256 number;
        bytes32 pair;
        string symbol;
        address base;
        address quote;
        uint256 baseDecimals;
        uint256 quoteDecimals;
        MarketParams params;
        bool cancelOnly;
        address feed;
        uint256 maxAge;
        uint256 oraclePrice;
        uint256 lastPrice;
    }

    /// @param inAuction Whether the book may be crossed: always in a market of rounds, and until its opening is cleared.
    /// @param dueAt The end of the round that waits to be cleared; 0 if there is none.
    /// @param makerFeeBps For continuous trading. In an auction, both sides pay the taker's fee.
    struct AuctionInfo {
        bool inAuction;
        uint256 dueAt;
        int256 makerFeeBps;
    }

    /// @param restingBelow Resting orders with lower ids are void, bar stop-limits that have fired since it was set.
    /// @param stopsBelow Waiting stops with lower ids are void.
    /// @param deadline That of the dead man's switch; 0 if it is off. Once it has passed, all resting orders are void.
    struct VoidState {
        uint256 restingBelow;
        uint256 stopsBelow;
        uint256 deadline;
    }

    /// @dev The fields from `orderId` on describe the order in hand, and are zero unless it is taking or resting.
    /// @param phase `Idle` between two of the stops that the request fires.
    /// @param isStop Whether the order is a stop on its way to wait.
    /// @param price That of the level which it would join.
    /// @param remaining In base; in quote for a `MarketBudget`.
    /// @param filled What it has taken so far, while it is taking.
    /// @param cursor The price that the search for its level has reached.
    struct PausedRequest {
        uint256 requestId;
        bytes32 pair;
        Phase phase;
        uint256 orderId;
        bool isAsk;
        bool isStop;
        uint256 price;
        uint256 remaining;
        uint256 filled;
        uint256 cursor;
    }

    /// @notice The head request if it has begun and waits to be resumed; else all zero.
    function getPausedRequest() external view returns (PausedRequest memory);

    /// @notice As of the head of the queue.
    function getVoidState(address trader) external view returns (VoidState memory);

    /// @notice Whether each order is in the book or waits as a stop, and is void at the block's time.
    /// @dev Exact while the queue is empty: a waiting request may yet void an order, or renew the switch in time.
    function areVoid(uint256[] calldata orderIds) external view returns (bool[] memory);

    /// @notice For each order, the time from which it is void unless its trader acts: 1 if it has been voided, else the
    /// deadline of the switch, or 0 for never. It is 0 for queued and finished orders. As of the head of the queue.
    function getVoidTimes(uint256[] calldata orderIds) external view returns (uint256[] memory);

    /// @notice Whether each order is left out of the round that waits to be cleared in its market, for being void. One
    /// that was voided at or after the round's end still takes part.
    function areVoidAtRoundEnd(uint256[] calldata orderIds) external view returns (bool[] memory);

    /// @notice The first order of one side, and what `getVoidTimes` says of it; all zero if that side is empty.
    function getBestOrder(bytes32 pair, bool isAsk) external view returns (OrderInfo memory order, uint256 voidTime);

    /// @notice What a waiting move or replace has locked: atoms for a bid, lots for an ask. 0 for any other id.
    function getTopUp(uint256 requestId) external view returns (uint256);

    /// @notice As of the head of the queue. `IListing.getMarketTerms` has the terms.
    function getAuction(bytes32 pair) external view returns (AuctionInfo memory);

    function getMarkets() external view returns (MarketInfo[] memory);

    function getOrder(uint256 orderId) external view returns (OrderInfo memory);

    function getOrders(uint256[] calldata orderIds) external view returns (OrderInfo[] memory);

    /// @notice The worst price of each queued order without a limit, or waiting stop-market order; else 0.
    function getWorstPrices(uint256[] calldata orderIds) external view returns (uint256[] memory);

    /// @notice The first block time at which the market's oracle price fires no stop; 0 without a feed.
    function getOracleExpiry(bytes32 pair) external view returns (uint256);

    /// @notice The hint for an order at `price`: the level that it would join or follow, or 0 for the best end.
    /// @param stops Whether `price` is a stop price.
    /// @param afterPrice 0, or the `hint` of a call that was not `done`.
    /// @return hint With 8 decimals.
    /// @return done False if the search was cut off after `max` levels.
    function getHint(bytes32 pair, bool isAsk, bool stops, uint256 price, uint256 afterPrice, uint256 max)
        external
        view
        returns (uint256 hint, bool done);

    /// @notice Up to `max` levels, from the best, or from the one after the live level at `afterPrice`.
    /// @param stops Whether to read that side's waiting stops, by stop price, in place of its resting orders.
    function getDepth(bytes32 pair, bool isAsk, bool stops, uint256 afterPrice, uint256 max)
        external
        view
        returns (LevelInfo[] memory);

    /// @notice Up to `max` orders in priority order, across levels, starting with the resting or waiting `orderId`.
    function getOrdersFrom(uint256 orderId, uint256 max) external view returns (OrderInfo[] memory);
}
