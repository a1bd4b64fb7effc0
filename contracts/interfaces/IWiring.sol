// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Progress} from "../lib/matching/Progress.sol";
import {QueueBounds} from "../lib/queue/QueueBounds.sol";
import {BestPrices} from "../types/BestPrices.sol";
import {Level} from "../types/Level.sol";
import {Order} from "../types/Order.sol";
import {Request} from "../types/Request.sol";
import {Rules} from "../types/Rules.sol";
import {Schedule} from "../types/Schedule.sol";
import {Spec} from "../types/Spec.sol";
import {IAccount} from "./IAccount.sol";
import {IOrderBook} from "./IOrderBook.sol";
import {ISequencer} from "./ISequencer.sol";
import {Instruction, InstructionV2} from "./Types.sol";

// What the exchange's contracts call on each other. It speaks in packed words and is not for integrators.

interface IWiredAccount is IAccount {
    /// @notice Sequencer only. Locks as many times `unit` as the user has, from `atLeast` to `atMost`.
    function lock(address user, uint256 token, uint256 unit, uint256 atLeast, uint256 atMost)
        external
        returns (uint256 trader, uint256 times);

    /// @notice Sequencer only. Returns the user's number, and gives them one if they have none.
    function enrolFor(address user) external returns (uint256 trader);

    /// @notice OrderBook only. Applies a list of `Transfers`.
    function settle(uint256[] calldata transfers) external;

    /// @notice OrderBook only. Books the part of the fees that the same call sets aside for the matcher.
    function reward(address matcher, uint256 token, uint256 amount) external;

    function sequencer() external view returns (IWiredSequencer);

    function orderBook() external view returns (IWiredOrderBook);
}

interface IWiredSequencer is ISequencer {
    /// @notice Account only.
    function addMarket(bytes32 pair, Spec spec, Rules rules, uint256 minNotional, uint256 maxNotional) external;

    /// @notice Account only, after `addMarket`.
    function setSchedule(bytes32 pair, Schedule schedule) external;

    /// @notice OrderBook only. The market's opening auction is cleared, and it trades continuously from now on.
    function endAuctions(bytes32 pair) external;

    /// @notice Gateway only.
    function submitAs(address user, Instruction calldata instruction) external returns (uint256 requestId);

    /// @notice Gateway only.
    function submitAsV2(address user, InstructionV2 calldata instruction) external returns (uint256 requestId);

    /// @notice Gateway only. Keeps the requests that follow out of storage, until `processHeld` in the same call.
    function holdRequests() external;

    /// @notice Gateway only. The second half of `submitAndProcess`.
    function processHeld(uint256 maxSteps, uint256 minGas, uint256[] calldata hints, address matcher)
        external
        returns (uint256 headId);

    /// @notice The waiting requests before `endId`, as many as one call can process.
    function readQueue(uint256 endId) external view returns (uint256 headId, uint256 nextId, Request[] memory requests);

    /// @notice `readQueue` with the queue's ends in one word, which also spares the book reading the vault's address.
    function readFront(uint256 endId) external view returns (QueueBounds bounds, Request[] memory requests);

    function orderBook() external view returns (IWiredOrderBook);
}

interface IWiredOrderBook is IOrderBook {
    /// @notice Account only.
    function addMarket(bytes32 pair, Spec spec, Rules rules) external;

    /// @notice Account only, before `addMarket`.
    function setSchedule(uint256 market, Schedule schedule) external;

    /// @notice Account only.
    function addTrader(uint256 trader, address user) external;

    /// @notice Sequencer only. Keeps the worst price, in ticks, of the stop-market order that is about to be queued.
    function setWorstPrice(uint256 orderId, uint256 worst) external;

    /// @notice Sequencer only. Keeps the top-up, in atoms, of the replace that is about to be queued.
    function setTopUp(uint256 requestId, uint256 atoms) external;

    /// @notice `processBounded` for a caller who needs all `count` requests done, and reverts with `QueueTooBusy`
    /// otherwise. So that it fails cheaply, it searches for a level no further than an instant call does, and gives up
    /// on a fill-or-kill order that meets more than `Steps.SHORT_FOK_MAKERS` makers.
    function processOrRevert(uint256 headId, uint256 count, uint256 maxSteps, uint256[] calldata hints, address matcher)
        external;

    /// @notice Sequencer only. Processes `requests`, the front of the queue, and leaves the Sequencer to drop them.
    /// @param firstNewId The first request that the same transaction queued.
    /// @param vault The Account. The Sequencer has its address at hand, which saves reading it here.
    /// @param spec That of any market that trades continuously, or zero, for the same reason.
    function processGiven(
        Request[] calldata requests,
        uint256[] calldata hints,
        uint256 headId,
        uint256 firstNewId,
        uint256 maxSteps,
        address matcher,
        IWiredAccount vault,
        Spec spec
    ) external returns (uint256 processed);

    function sequencer() external view returns (IWiredSequencer);

    /// @notice A queued or waiting stop-market order's, in ticks; else 0.
    function readWorstPrice(uint256 orderId) external view returns (uint256);

    function readOracleExpiry(uint256 market) external view returns (uint256);

    /// @notice A market's auction schedule, and the state of its round.
    /// @return schedule Zero for a market that trades continuously by now.
    /// @return dueAt The end of the round that waits to be cleared, or 0.
    /// @return rules For continuous trading, if there is a schedule.
    /// @return iocs How many `Ioc` orders have joined that round.
    function readAuction(uint256 market)
        external
        view
        returns (Schedule schedule, uint256 dueAt, Rules rules, uint256 iocs);

    /// @notice Whether any `Ioc` order of the market's uncleared round is still in the book.
    function readHasOpenIocs(uint256 market) external view returns (bool);

    function readTrader(uint256 trader) external view returns (address);

    /// @notice See `ILens.VoidState`.
    function readVoidState(uint256 trader)
        external
        view
        returns (uint256 restingBelow, uint256 stopsBelow, uint256 deadline);

    /// @notice Whether the order is in the book, and void at the block's time unless a waiting renewal saves it.
    function readIsVoid(uint256 orderId) external view returns (bool);

    /// @notice See `ILens.getVoidTimes` and `ILens.areVoidAtRoundEnd`.
    function readVoidTime(uint256 orderId) external view returns (uint256 time, bool atRoundEnd);

    /// @notice What `setTopUp` has kept for a waiting request.
    function readTopUp(uint256 requestId) external view returns (uint256);

    /// @notice The market of the paused request, or 0, and how far that request has come.
    function readPaused() external view returns (uint256 market, Progress memory progress);

    /// @notice An order that has left the queue and not finished, with the price that it trades at or is funded for.
    function readOrder(uint256 orderId) external view returns (Order order, address owner, uint256 price);

    /// @notice `readOrder` with that price in the order's word. The id is one that was issued.
    function locateOrder(uint256 orderId) external view returns (Order order, address owner);

    /// @notice Reverts for an unknown market.
    function readMarketNumber(bytes32 pair) external view returns (uint256);

    function readLevel(uint256 key) external view returns (Level);

    function readMarket(uint256 market)
        external
        view
        returns (bytes32 pair, Spec spec, Rules rules, BestPrices tops, uint256 oraclePrice);

    /// @notice The average price, rounded up, of taking `lots` from at most `levels` levels, with what they lack priced
    /// at the last of them; 0 if that side is empty, or the book may be crossed.
    function readAveragePrice(uint256 market, bool isAsk, uint256 lots, uint256 levels) external view returns (uint256);

    /// @notice `readAveragePrice` for the asks, as if there were none above `highest` ticks.
    function readAveragePriceUpTo(uint256 market, uint256 lots, uint256 levels, uint256 highest)
        external
        view
        returns (uint256);
}
