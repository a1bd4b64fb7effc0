// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {BookState} from "./book/BookState.sol";
import {Processing} from "./book/Processing.sol";
import {QueueCalls} from "./book/QueueCalls.sol";
import {Removal} from "./book/Removal.sol";
import {Snapshots, SnapshotsCalls} from "./book/Snapshots.sol";
import {Auctioneer, AuctioneerCalls} from "./book/auctions/Auctioneer.sol";
import {Rounds} from "./book/auctions/Rounds.sol";
import {IWiredAccount, IWiredOrderBook, IWiredSequencer} from "./interfaces/IWiring.sol";
import {Action} from "./interfaces/Types.sol";
import {Owned} from "./lib/Owned.sol";
import {Steps} from "./lib/Steps.sol";
import {Uint256SliceLib} from "./lib/Uint256Slice.sol";
import {Wiring} from "./lib/Wiring.sol";
import {Batch} from "./lib/matching/Batch.sol";
import {MarketRecord} from "./lib/matching/Book.sol";
import {Depth} from "./lib/matching/Depth.sol";
import {Phase, Progress} from "./lib/matching/Progress.sol";
import {QueueBounds} from "./lib/queue/QueueBounds.sol";
import {BestPrices} from "./types/BestPrices.sol";
import {Level} from "./types/Level.sol";
import {Order} from "./types/Order.sol";
import {Request} from "./types/Request.sol";
import {Rules} from "./types/Rules.sol";
import {Schedule} from "./types/Schedule.sol";
import {Spec} from "./types/Spec.sol";
import {TraderLib} from "./types/Trader.sol";
import {MAX_ID, MAX_TICKS} from "./types/Units.sol";

/// @notice The book. See `IOrderBook`.
/// @dev It calls only the Sequencer and the Account, and neither calls out in turn, so it cannot be re-entered.
contract OrderBook is IWiredOrderBook, BookState, Owned, Processing {
    Auctioneer private immutable AUCTIONEER = new Auctioneer();
    Snapshots private immutable SNAPSHOTS = new Snapshots();

    modifier onlyAccount() {
        _checkAccount();
        _;
    }

    modifier onlySequencer() {
        _checkSequencer();
        _;
    }

    // Processing

    function batchProcessRequests(
        uint256[] calldata requestIds,
        uint256[] calldata insertAfterPriceLevels,
        uint256[] calldata insertAfterOrders
    ) external returns (uint256 processed) {
        uint256 count = requestIds.length;
        require(insertAfterPriceLevels.length == count && insertAfterOrders.length == count, LengthMismatch());
        if (count == 0) return 0;
        uint256 firstId = requestIds[0];
        for (uint256 i = 1; i < count; ++i) {
            uint256 id = requestIds[i];
            unchecked {
                if (id != firstId + i) revert IdsNotConsecutive(id);
            }
        }
        Batch memory batch;
        batch.hints = Uint256SliceLib.from(insertAfterPriceLevels);
        batch.claims = Uint256SliceLib.from(insertAfterOrders);
        batch.isStrict = true;
        return _processQueued(batch, firstId, count);
    }

    function processQueue(uint256 firstRequestId, uint256[] calldata insertAfterPriceLevels, address matcher)
        external
        returns (uint256 processed)
    {
        require(matcher != address(0), InvalidRecipient());
        Batch memory batch;
        batch.matcher = matcher;
        batch.hints = Uint256SliceLib.from(insertAfterPriceLevels);
        return _processQueued(batch, firstRequestId, insertAfterPriceLevels.length);
    }

    function processBounded(
        uint256 firstRequestId,
        uint256 count,
        uint256 maxSteps,
        uint256[] calldata hints,
        address matcher
    ) external returns (uint256 processed) {
        if (maxSteps == 0) return 0;
        Batch memory batch;
        batch.steps = Steps.within(maxSteps);
        batch.keyedHints = Uint256SliceLib.from(hints);
        batch.matcher = matcher;
        // Those that a rival has processed do not count against the bound.
        uint256 done = Math.saturatingSub(_sequencer.getHeadOrderId(), firstRequestId);
        count = Math.min(count, done + Steps.requestsWithin(maxSteps));
        return _processQueued(batch, firstRequestId, count);
    }

    function processOrRevert(uint256 headId, uint256 count, uint256 maxSteps, uint256[] calldata hints, address matcher)
        external
    {
        Batch memory batch;
        batch.steps = Steps.within(maxSteps);
        batch.keyedHints = Uint256SliceLib.from(hints);
        batch.matcher = matcher;
        batch.mustFinish = count;
        if (_processQueued(batch, headId, count) != count) batch.revertIfMustFinish();
    }

    function insertOrder(uint256 orderId, uint256 insertAfterPriceLevel, uint256 insertAfterOrder) public {
        Batch memory batch;
        (batch.hint, batch.claimedTail) = (insertAfterPriceLevel, insertAfterOrder);
        batch.isStrict = true;
        _processQueued(batch, orderId, 1);
    }

    function insertMarketOrder(uint256 orderId) external {
        insertOrder(orderId, 0, 0);
    }

    function matchOrders(bytes32 pair, uint256 maxIterations) public returns (uint256 trades) {
        (uint256 limitTrades, uint256 marketTrades) = matchAll(pair, maxIterations);
        return limitTrades + marketTrades;
    }

    function matchMarketOrders(bytes32 pair, uint256 maxIterations) external returns (uint256 trades) {
        return matchOrders(pair, maxIterations);
    }

    function matchAll(bytes32 pair, uint256 maxIterations) public returns (uint256 limitTrades, uint256 marketTrades) {
        if (readMarketNumber(pair) != _pausedMarket || maxIterations == 0) return (0, 0);
        Batch memory batch;
        batch.steps = Steps.forMakers(maxIterations);
        batch.isStrict = true;
        _processQueued(batch, _sequencer.getHeadOrderId(), 1);
        return (batch.limitTrades, batch.marketTrades);
    }

    // Views

    function getBestPrice(bytes32 pair, bool isAsk) external view returns (uint256) {
        uint256 market = _marketNumbers[pair];
        return Depth.best(_book, market, isAsk) * _book.markets[market].spec.tick();
    }

    function sequencer() external view returns (IWiredSequencer) {
        return _sequencer;
    }

    function account() external view returns (IWiredAccount) {
        return _account;
    }

    // The other contracts

    function addMarket(bytes32 pair, Spec spec, Rules rules) external onlyAccount {
        _marketNumbers[pair] = spec.market();
        MarketRecord storage record = _book.markets[spec.market()];
        record.spec = spec;
        record.pair = pair;
        Rounds.configure(_book, spec.market(), rules);
    }

    /// @notice Stores a new market's auction schedule, and makes its opening due.
    /// @dev An opening is due even if no order joins it, since clearing it is what opens the market.
    function setSchedule(uint256 market, Schedule schedule) external onlyAccount {
        MarketRecord storage record = _book.markets[market];
        (record.schedule, record.dueAt) = (schedule, schedule.opensAt());
    }

    function processGiven(
        Request[] calldata requests,
        uint256[] calldata hints,
        uint256 headId,
        uint256 firstNewId,
        uint256 maxSteps,
        address matcher,
        IWiredAccount vault,
        Spec spec
    ) external onlySequencer returns (uint256 processed) {
        Batch memory batch;
        batch.steps = Steps.within(maxSteps);
        batch.keyedHints = Uint256SliceLib.from(hints);
        batch.firstNewId = firstNewId;
        batch.knownSpec = spec;
        batch.matcher = matcher;
        return _run(batch, vault, headId, Uint256SliceLib.copy(requests));
    }

    function setWorstPrice(uint256 orderId, uint256 worst) external onlySequencer {
        _book.stopLimits[orderId] = worst << 40;
    }

    function setTopUp(uint256 requestId, uint256 atoms) external onlySequencer {
        _book.topUps[requestId] = atoms;
    }

    function addTrader(uint256 trader, address user) external onlyAccount {
        _book.setTrader(trader, TraderLib.from(user));
    }

    function readTrader(uint256 trader) external view returns (address) {
        return _book.traders[trader].owner();
    }

    function locateOrder(uint256 orderId) external view returns (Order order, address owner) {
        order = _book.order(orderId & MAX_ID);
        if (order.exists()) owner = _book.trader(order.trader()).owner();
        if (order.isStop()) order = order.withPrice(Removal.tradingPrice(_book, orderId, order));
    }

    function readWorstPrice(uint256 orderId) external view returns (uint256) {
        return _book.stopLimits[orderId] >> 40;
    }

    function readOracleExpiry(uint256 market) external view returns (uint256) {
        return _book.markets[market].oracleExpiry;
    }

    function readMarketNumber(bytes32 pair) public view returns (uint256 market) {
        market = _marketNumbers[pair];
        require(market != 0, UnknownMarket(pair));
    }

    function readLevel(uint256 key) external view returns (Level) {
        return _book.levels[key];
    }

    function readAveragePrice(uint256 market, bool isAsk, uint256 lots, uint256 levels)
        external
        view
        returns (uint256)
    {
        return Depth.averagePrice(_book, market, isAsk, lots, levels, MAX_TICKS);
    }

    function readAveragePriceUpTo(uint256 market, uint256 lots, uint256 levels, uint256 highest)
        external
        view
        returns (uint256)
    {
        return Depth.averagePrice(_book, market, true, lots, levels, highest);
    }

    // Views that `Snapshots` answers. Arguments and results pass through as they are, and are named for the ABI.

    function getOrderBookSnapshot(bytes32 pair, bool isAsk, uint256 depth)
        external
        view
        returns (uint256[] memory prices, uint256[] memory volumes)
    {
        (pair, isAsk, depth, prices, volumes);
        SnapshotsCalls.answer(SNAPSHOTS);
    }

    function getMarketOrderSnapshot(bytes32 pair, bool isAsk, uint256 depth)
        external
        view
        returns (uint256[] memory ids, uint256[] memory amounts)
    {
        (pair, isAsk, depth, ids, amounts);
        SnapshotsCalls.answer(SNAPSHOTS);
    }

    function readOrder(uint256 orderId) external view returns (Order order, address owner, uint256 price) {
        (orderId, order, owner, price);
        SnapshotsCalls.answer(SNAPSHOTS);
    }

    function readMarket(uint256 market)
        external
        view
        returns (bytes32 pair, Spec spec, Rules rules, BestPrices tops, uint256 oraclePrice)
    {
        (market, pair, spec, rules, tops, oraclePrice);
        SnapshotsCalls.answer(SNAPSHOTS);
    }

    function readAuction(uint256 market)
        external
        view
        returns (Schedule schedule, uint256 dueAt, Rules rules, uint256 iocs)
    {
        (market, schedule, dueAt, rules, iocs);
        SnapshotsCalls.answer(SNAPSHOTS);
    }

    function readHasOpenIocs(uint256 market) external view returns (bool found) {
        (market, found);
        SnapshotsCalls.answer(SNAPSHOTS);
    }

    function readVoidState(uint256 trader)
        external
        view
        returns (uint256 restingBelow, uint256 stopsBelow, uint256 deadline)
    {
        (trader, restingBelow, stopsBelow, deadline);
        SnapshotsCalls.answer(SNAPSHOTS);
    }

    function readIsVoid(uint256 orderId) external view returns (bool isVoid) {
        (orderId, isVoid);
        SnapshotsCalls.answer(SNAPSHOTS);
    }

    function readVoidTime(uint256 orderId) external view returns (uint256 time, bool atRoundEnd) {
        (orderId, time, atRoundEnd);
        SnapshotsCalls.answer(SNAPSHOTS);
    }

    function readTopUp(uint256 requestId) external view returns (uint256 atoms) {
        (requestId, atoms);
        SnapshotsCalls.answer(SNAPSHOTS);
    }

    function readPaused() external view returns (uint256 market, Progress memory progress) {
        (market, progress);
        SnapshotsCalls.answer(SNAPSHOTS);
    }

    // The owner

    function setSequencer(address target) external onlyOwner {
        _sequencer = IWiredSequencer(Wiring.once(address(_sequencer), target));
    }

    function setAccount(address target) external onlyOwner {
        _account = IWiredAccount(Wiring.once(address(_account), target));
    }

    // Internals

    /// @notice Processes the waiting ones of `count` requests from `firstId` on.
    function _processQueued(Batch memory batch, uint256 firstId, uint256 count) private returns (uint256 processed) {
        require(firstId <= MAX_ID, NotQueued(firstId));
        uint256 endId = firstId + count;
        (QueueBounds bounds, Request[] memory requests) = QueueCalls.readFront(_sequencer, endId);
        uint256 headId = bounds.headId();
        if (batch.isStrict) {
            require(firstId <= headId, NotAtHead(firstId, headId));
            require(endId <= bounds.nextId(), NotQueued(bounds.nextId()));
        }
        if (firstId > headId || requests.length == 0) return 0;
        unchecked {
            (batch.hints, batch.claims) = (batch.hints.skip(headId - firstId), batch.claims.skip(headId - firstId));
            processed = _run(batch, bounds.account(), headId, requests);
            if (processed != 0) _sequencer.popOrder(headId + processed - 1);
        }
    }

    /// @notice Processes `requests` in order until they or the steps run out, and saves a request that pauses.
    /// @param requests The front of the queue, from `headId` on; at least one.
    function _run(Batch memory batch, IWiredAccount vault, uint256 headId, Request[] memory requests)
        private
        returns (uint256 processed)
    {
        Progress memory progress;
        batch.open(vault);
        bool wasPaused = _pausedMarket != 0;
        bool paused = wasPaused;
        if (paused) progress = _paused;

        unchecked {
            do {
                Request request = requests[processed];
                batch.requestId = headId + processed;
                // A caller who came for their own requests does not pay for a stranger's check that cannot pause.
                if (batch.requestId < batch.firstNewId && request.isA(Action.Fok)) {
                    if (!paused && batch.steps < Steps.FOK_CHECK) break;
                }
                batch.time = request.time();
                if (!batch.hints.isNone()) {
                    batch.hint = batch.hints.get(processed);
                    batch.claimedTail = batch.claims.get(processed);
                }
                uint256 market = request.market();
                if (market != batch.market && market != 0) batch.enterMarket(_book, market);
                if (batch.schedule.exists() && market != 0 && (!paused || progress.phase == Phase.Clearing)) {
                    paused = !AuctioneerCalls.clearIfDue(AUCTIONEER, _book, batch);
                    progress.phase = paused ? Phase.Clearing : Phase.Idle;
                    if (paused) break;
                }
                paused = !_processRequest(_book, batch, progress, request, paused);
            } while (!paused && ++processed < requests.length && batch.steps > 0);
            headId += processed;
        }

        if (paused) {
            batch.revertIfMustFinish();
            _paused = progress;
        }
        // forge-lint: disable-next-line(unsafe-typecast)
        if (paused || wasPaused) _pausedMarket = paused ? uint96(batch.market) : 0; // Market numbers have 16 bits.
        batch.close(_book);
        emit BatchProcessed(batch.matcher, headId, paused);
    }

    function _checkAccount() private view {
        require(msg.sender == address(_account), Unauthorized(msg.sender));
    }

    function _checkSequencer() private view {
        require(msg.sender == address(_sequencer), Unauthorized(msg.sender));
    }
}
