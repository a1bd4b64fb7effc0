// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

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
