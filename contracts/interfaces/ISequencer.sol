// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Request} from "../types/Request.sol";
import {IErrors} from "./IErrors.sol";
import {Instruction, InstructionV2} from "./Types.sol";

/// @title The queue
/// @notice Checks requests, locks their funds and numbers them from 1, in one queue for all markets.
/// An order's id is that of the request which placed it. Prices and amounts have 8 decimals.
interface ISequencer is IErrors {
    /// @param trader The owner of the order concerned; zero for price updates, parameter changes and amendments of
    /// orders that had already finished.
    /// @param request The request as it is stored; `Request` gives the layout.
    event RequestQueued(uint256 indexed requestId, address indexed trader, Request request);
    /// @notice The worst price of a `StopMarket` order, whose word has no room for it. Its `RequestQueued` is next.
    event WorstPriceSet(uint256 indexed orderId, uint256 worstPrice);
    /// @notice What a replace of a bid has locked, where its word has no room for that. Its `RequestQueued` is next.
    event TopUpLocked(uint256 indexed requestId, uint256 atoms);
    event ClientIdAssigned(address indexed trader, uint256 indexed clientId, uint256 indexed orderId);
    event AdmissionChanged(bytes32 indexed pair, uint256 minNotional, uint256 maxNotional, bool cancelOnly);
    event OracleChanged(bytes32 indexed pair, address feed, uint256 maxAge);
    event UptimeFeedChanged(address feed, uint256 gracePeriod);

    /// @notice Queues an order that takes up to `price` and rests the remainder.
    function placeLimitOrder(bytes32 pair, bool isAsk, uint256 price, uint256 amount)
        external
        returns (uint256 requestId, uint256 orderId);

    /// @notice Queues an order for `amount` at any price, so whoever goes first can take all that it spends: prefer
    /// `submitV2` with a worst price. It never rests.
    /// @dev A buy must afford `amount` at the best 16 ask levels, and locks up to 10% more. With no ask in the book it
    /// locks the whole available balance. It stops where that budget ends.
    function placeMarketOrder(bytes32 pair, bool isAsk, uint256 amount)
        external
        returns (uint256 requestId, uint256 orderId);

    /// @notice Queues the removal of the caller's order, queued or not, or of anyone's expired or void order.
    /// For an order that has finished it ends as `NotOpen`. A full queue never refuses it.
    /// @dev A stranger's request ends as `NotVoid`, and removes nothing, if a renewal of the switch was ahead of it.
    function requestRemoveOrder(uint256 orderId) external returns (uint256 requestId);

    /// @notice Queues a request that voids all the orders and stops which the caller has queued so far, in any market.
    /// A void order never trades, and keeps its lock until someone removes it. Nothing refuses this request.
    function voidAll() external returns (uint256 requestId);

    /// @notice Queues a new deadline for the caller's dead man's switch; 0 turns it off. For every request queued at or
    /// after the deadline, the orders that the caller then had resting are void. Waiting stops and later orders are not.
    /// @dev Neither a full queue nor cancel-only refuses it. A deadline that has passed counts as the next second.
    function cancelAfter(uint256 deadline) external returns (uint256 requestId);

    /// @notice Queues any orders and amendments, with consecutive ids from `firstRequestId`, or none of them.
    /// @dev Amending an order that has finished is no error: that request ends as `NotOpen`.
    function submit(Instruction[] calldata instructions) external returns (uint256 firstRequestId);

    /// @notice `submit`, with worst prices.
    function submitV2(InstructionV2[] calldata instructions) external returns (uint256 firstRequestId);

    /// @notice Queues the instructions as `submitV2` does, and processes the queue: what was waiting first, then these.
    /// @dev What the steps do not cover stays in the queue. So does an order whose level is more than 66 levels past its
    /// hint, and a waiting fill-or-kill order while fewer than `Steps.FOK_CHECK` steps are left. If the gas runs out first, nothing is processed and
    /// everything stays queued, so only a refusal at enqueue or `TooLittleGas` fails the call.
    /// @param instructions In the packed form that `InstructionV2` describes.
    /// @param maxSteps As for `IOrderBook.processBounded`; 0 only queues.
    /// @param minGas The least gas to keep for processing. Without it, an estimate would settle on only queueing.
    /// Queueing itself can cost more than estimated, so add 10,000 to an estimate for each instruction, and 80,000 for a
    /// buy that is funded by the book's prices.
    /// @param hints As for `IOrderBook.processBounded`.
    /// @param matcher Who gets the matcher's share of fees; zero for the caller.
    /// @return firstRequestId The id of the first instruction.
    /// @return headId The first request that is not finished.
    function submitAndProcess(
        bytes calldata instructions,
        uint256 maxSteps,
        uint256 minGas,
        uint256[] calldata hints,
        address matcher
    ) external returns (uint256 firstRequestId, uint256 headId);

    /// @notice Reads the market's feed and queues its answer as the new mark price. Open to all.
    /// @dev The price fires stops until the feed's answer is older than the market's maximum age.
    function requestPriceUpdate(bytes32 pair) external returns (uint256 requestId);

    /// @notice Queues a request that does nothing itself. Like any other, it has the market's last round cleared first,
    /// if that has ended. Open to all, and nothing refuses it but an unknown market.
    function requestClear(bytes32 pair) external returns (uint256 requestId);

    /// @notice The version of the contracts. The first has no such function.
    function version() external pure returns (uint256);

    function isHeadOrder(uint256 orderId) external view returns (bool);

    /// @notice The next request to process; 0 when the queue is empty.
    function getHeadOrderId() external view returns (uint256);

    /// @notice The waiting requests are those from `headId` up to, but not including, `nextId`.
    function getQueueBounds() external view returns (uint256 headId, uint256 nextId);

    /// @notice The first `max` waiting requests. A budget order's amount is in quote; only orders and reduces have one.
    function getQueueSnapshot(uint256 max)
        external
        view
        returns (uint256[] memory ids, address[] memory traders, uint256[] memory amounts);

    /// @notice A waiting request; zero for any other id.
    function getRequest(uint256 requestId) external view returns (Request);

    /// @notice The trader's latest order with this client id; 0 if there is none.
    function getOrderIdByClientId(address trader, uint256 clientId) external view returns (uint256);

    /// @notice What the queue admits for a market.
    function getAdmission(bytes32 pair)
        external
        view
        returns (uint256 minNotional, uint256 maxNotional, bool cancelOnly, address feed, uint256 maxAge);

    function getUptimeFeed() external view returns (address feed, uint256 gracePeriod);

    /// @notice Owner only. Queues new fees, which apply to every fill after that point of the queue.
    function setFees(bytes32 pair, int256 makerFeeBps, uint256 takerFeeBps, uint256 matcherShareBps)
        external
        returns (uint256 requestId);

    /// @notice Owner only. Queues a new price band; 0 removes it.
    function setPriceBand(bytes32 pair, uint256 bandBps) external returns (uint256 requestId);

    /// @notice Owner only. Sets the market's feed and queues its first price; the zero address removes the feed.
    /// @param maxAge The oldest answer to accept, in seconds.
    function setOracle(bytes32 pair, address feed, uint256 maxAge) external returns (uint256 requestId);

    /// @notice Owner only. Names a Chainlink uptime feed of the rollup's sequencer, for all markets; zero removes it.
    /// No price is read while it says that the chain is down, or for `gracePeriod` seconds after it is back.
    function setUptimeFeed(address feed, uint256 gracePeriod) external;

    /// @notice Owner only. Applies to requests queued from now on. A `maxNotional` of 0 is no maximum.
    function setNotionalLimits(bytes32 pair, uint256 minNotional, uint256 maxNotional) external;

    /// @notice Owner only. While set, new orders, moves, replaces and price updates are refused.
    function setCancelOnly(bytes32 pair, bool cancelOnly) external;

    /// @notice Owner only, once.
    function setOrderBook(address orderBook) external;

    /// @notice Owner only, once.
    function setAccount(address account) external;

    /// @notice OrderBook only. Drops the waiting requests up to and including `orderId`.
    function popOrder(uint256 orderId) external;
}
