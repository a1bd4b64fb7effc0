// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "./IErrors.sol";
import {Result} from "./Types.sol";

/// @title The book
/// @notice Processes the queue in order. Anyone may call it, and no caller can change an outcome.
/// Prices and amounts have 8 decimals.
/// @dev An order ends with exactly one of `OrderFilled(isFullyFilled = true)` and `OrderClosed`.
interface IOrderBook is IErrors {
    /// @notice One fill, at the maker's price. The next log is always the maker's `OrderFilled`.
    event Trade(
        bytes32 indexed tradingPair,
        uint256 indexed buyOrderId,
        uint256 indexed sellOrderId,
        address buyer,
        address seller,
        uint256 price,
        uint256 amount
    );
    /// @notice For a maker, one fill. For a taker, the sum of its fills, once it has finished taking.
    event OrderFilled(bytes32 indexed tradingPair, uint256 indexed orderId, uint256 filledAmount, bool isFullyFilled);
    event OrderRested(uint256 indexed orderId, uint256 price, uint256 amount);
    event OrderReduced(uint256 indexed orderId, uint256 remaining);
    /// @notice A replace has changed the order's size to `remaining`, before the order takes or rests.
    event OrderResized(uint256 indexed orderId, uint256 remaining);
    event OrderClosed(uint256 indexed orderId, Result result);
    event StopWaiting(uint256 indexed orderId);
    event StopTriggered(uint256 indexed orderId);
    /// @notice The result of a request that places no order, ahead of the logs of its effects.
    /// @dev After `Ok` for a move, the order has left its level and acts as a new limit order would. So has a replaced
    /// one, unless `OrderReduced` or `OrderClosed` is next. A post-only move first removes the expired and void orders
    /// in its way, and those logs come before this one.
    event RequestProcessed(uint256 indexed requestId, Result result);
    /// @notice The trader's resting orders with ids below `belowId` are void, and with `withStops` their waiting stops.
    /// @dev Without `withStops` it is the dead man's switch, which is now off. That is logged only when the trader is
    /// next active, though the orders have been void since the deadline.
    /// @param time The earliest end of an auction's round that leaves these orders out.
    event OrdersVoided(address indexed trader, uint256 belowId, uint256 time, bool withStops);
    /// @param deadline 0 if the dead man's switch is turned off.
    event SwitchSet(address indexed trader, uint256 deadline);
    event MarketConfigured(
        bytes32 indexed pair, int256 makerFeeBps, uint256 takerFeeBps, uint256 bandBps, uint256 matcherShareBps
    );
    /// @param price 0 when the feed was removed.
    event OraclePriceSet(bytes32 indexed pair, uint256 price);
    /// @notice A round's one price, and how much trades at it; both 0 if nothing crossed. Its trades follow, and then
    /// the ends of its `Ioc` orders, in later transactions if need be. Only then does the request in hand begin.
    /// @dev The maker of such a trade is the order with the lower id. The other's `OrderFilled` follows the maker's.
    event RoundCleared(bytes32 indexed pair, uint256 endTime, uint256 price, uint256 amount);
    /// @notice Ends every call that did any work.
    /// @param headId The first request that is not finished.
    /// @param paused Whether that request has begun, and waits to be resumed.
    event BatchProcessed(address indexed matcher, uint256 headId, bool paused);

    /// @notice Processes consecutive requests, skipping those already done, until they or the call's steps run out.
    /// @param insertAfterPriceLevels For each request, the price of the level that its order joins or follows; 0 for
    /// the best end. A wrong one costs steps and changes nothing else.
    /// @param insertAfterOrders For each request, 0 or the last order of the level that its order joins. If the order
    /// rests and the claim is false, the call reverts.
    /// @return processed How many requests this call finished.
    function batchProcessRequests(
        uint256[] calldata requestIds,
        uint256[] calldata insertAfterPriceLevels,
        uint256[] calldata insertAfterOrders
    ) external returns (uint256 processed);

    /// @notice Processes one request for each hint, from `firstRequestId` on, and pays the reward to `matcher`.
    /// @dev The form for a caller that cannot be sure of the queue: it skips ids that were never issued, and does
    /// nothing if the head is before `firstRequestId`.
    function processQueue(uint256 firstRequestId, uint256[] calldata insertAfterPriceLevels, address matcher)
        external
        returns (uint256 processed);

    /// @notice `processQueue` for `count` requests, with a bound on work and a hint for every order that rests.
    /// @param maxSteps The call starts no more work after this many steps, each of at most 1,000 gas. Any bound above
    /// 0 makes progress, and one above `Steps.PER_CALL` counts as that. Work that has begun goes on: a fill-or-kill
    /// order's check for up to `Steps.FOK_CHECK` steps, and anything else for under 250.
    /// @param hints Each is `key << 128 | price`, with the price as in `batchProcessRequests`. Only an order that opens
    /// a level needs one. List them in the order of use, since the search for a key starts after the last one found.
    ///
    ///     key                 is for
    ///     request id          the order that this request places or moves
    ///     2^40 + order id     a waiting stop that fires and rests
    ///     2^41 + index        the order of a request that the same call queues, counted from 0
    /// @param matcher Who gets the matcher's share of fees; zero for the caller.
    function processBounded(
        uint256 firstRequestId,
        uint256 count,
        uint256 maxSteps,
        uint256[] calldata hints,
        address matcher
    ) external returns (uint256 processed);

    /// @notice A batch of one.
    function insertOrder(uint256 orderId, uint256 insertAfterPriceLevel, uint256 insertAfterOrder) external;

    /// @notice A batch of one, without hints.
    function insertMarketOrder(uint256 orderId) external;

    /// @notice Resumes the paused request, if it belongs to `pair`, for at most `maxIterations` makers.
    function matchOrders(bytes32 pair, uint256 maxIterations) external returns (uint256 trades);

    /// @notice The same as `matchOrders`: only one request is ever paused, and either call resumes it.
    function matchMarketOrders(bytes32 pair, uint256 maxIterations) external returns (uint256 trades);

    /// @notice The same as `matchOrders`, with the trades counted by the kind of their taker.
    function matchAll(bytes32 pair, uint256 maxIterations) external returns (uint256 limitTrades, uint256 marketTrades);

    /// @notice 0 when that side is empty.
    function getBestPrice(bytes32 pair, bool isAsk) external view returns (uint256);

    /// @notice The best `depth` levels. Expired and void orders count until they are removed.
    function getOrderBookSnapshot(bytes32 pair, bool isAsk, uint256 depth)
        external
        view
        returns (uint256[] memory prices, uint256[] memory volumes);

    /// @notice The market order whose sweep is paused, if any, and what is left of it (in quote, for a budget order).
    function getMarketOrderSnapshot(bytes32 pair, bool isAsk, uint256 depth)
        external
        view
        returns (uint256[] memory ids, uint256[] memory amounts);

    /// @notice Owner only, once.
    function setSequencer(address sequencer) external;

    /// @notice Owner only, once.
    function setAccount(address account) external;
}
