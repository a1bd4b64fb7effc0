// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ILens} from "../interfaces/ILens.sol";
import {IWiredAccount, IWiredOrderBook, IWiredSequencer} from "../interfaces/IWiring.sol";
import {Action, MarketParams, Stp} from "../interfaces/Types.sol";
import {Conversions} from "../lib/Conversions.sol";
import {Phase, Progress} from "../lib/matching/Progress.sol";
import {Actions} from "../types/Actions.sol";
import {BestPrices} from "../types/BestPrices.sol";
import {Level} from "../types/Level.sol";
import {ASKS, BIDS, BUY_STOPS, List, SELL_STOPS} from "../types/List.sol";
import {Order, OrderLib} from "../types/Order.sol";
import {Request} from "../types/Request.sol";
import {Rules} from "../types/Rules.sol";
import {Schedule} from "../types/Schedule.sol";
import {Spec} from "../types/Spec.sol";
import {MAX_TICKS} from "../types/Units.sol";

/// @notice Views for people and programs. See `ILens`.
contract Lens is ILens {
    IWiredAccount private immutable ACCOUNT;

    constructor(IWiredAccount account) {
        ACCOUNT = account;
    }

    function getMarkets() external view returns (MarketInfo[] memory markets) {
        markets = new MarketInfo[](ACCOUNT.marketCount());
        for (uint256 i = 0; i < markets.length; ++i) {
            MarketInfo memory info = markets[i];
            MarketParams memory params = info.params;
            info.number = i + 1;
            (info.pair, info.symbol, info.base, info.quote) = ACCOUNT.getMarketNames(i + 1);
            (params.minNotional, params.maxNotional, info.cancelOnly, info.feed, info.maxAge) =
                ACCOUNT.sequencer().getAdmission(info.pair);

            (, Spec spec, Rules rules, BestPrices prices, uint256 oraclePrice) = ACCOUNT.orderBook().readMarket(i + 1);
            (info.baseDecimals, info.quoteDecimals) = (spec.baseDecimals(), spec.quoteDecimals());
            (info.oraclePrice, info.lastPrice) = (oraclePrice, prices.lastTrade() * spec.tick());
            (params.tick, params.lot) = (spec.tick(), spec.lot());
            (params.makerFeeBps, params.takerFeeBps) = (rules.signedMakerFee(), rules.takerFee());
            (params.bandBps, params.matcherShareBps) = (rules.band(), rules.matcherShare());
        }
    }

    function getAuction(bytes32 pair) external view returns (AuctionInfo memory) {
        IWiredOrderBook book = ACCOUNT.orderBook();
        uint256 market = book.readMarketNumber(pair);
        (Schedule schedule, uint256 dueAt, Rules rules,) = book.readAuction(market);
        if (!schedule.exists()) (,, rules,,) = book.readMarket(market);
        return AuctionInfo({inAuction: schedule.exists(), dueAt: dueAt, makerFeeBps: rules.signedMakerFee()});
    }

    function getOrder(uint256 orderId) public view returns (OrderInfo memory info) {
        IWiredOrderBook book = ACCOUNT.orderBook();
        (Order order, address owner, uint256 price) = book.readOrder(orderId);
        if (order.exists()) return _describeStored(book, orderId, order, owner, price);

        IWiredSequencer sequencer = ACCOUNT.sequencer();
        Request request = sequencer.getRequest(orderId);
        if (Request.unwrap(request) != 0 && Actions.placesOrder(request.action())) {
            return _describeQueued(book, orderId, request);
        }
        (uint256 headId,) = sequencer.getQueueBounds();
        info.id = orderId;
        if (orderId != 0 && orderId < headId) info.status = Status.Finished;
    }

    function getOrders(uint256[] calldata orderIds) external view returns (OrderInfo[] memory orders) {
        orders = new OrderInfo[](orderIds.length);
        for (uint256 i = 0; i < orders.length; ++i) {
            orders[i] = getOrder(orderIds[i]);
        }
    }

    function getWorstPrices(uint256[] calldata orderIds) external view returns (uint256[] memory prices) {
        IWiredOrderBook book = ACCOUNT.orderBook();
        IWiredSequencer sequencer = ACCOUNT.sequencer();
        prices = new uint256[](orderIds.length);
        for (uint256 i = 0; i < prices.length; ++i) {
            Request request = sequencer.getRequest(orderIds[i]);
            uint256 ticks = book.readWorstPrice(orderIds[i]);
            if (ticks == 0 && request.isIn(Actions.ORDERS)) ticks = request.worstPrice();
            if (ticks == 0) continue;
            (Order order,,) = book.readOrder(orderIds[i]);
            (, Spec spec,,,) = book.readMarket(order.exists() ? order.market() : request.market());
            prices[i] = ticks * spec.tick();
        }
    }

    function getPausedRequest() external view returns (PausedRequest memory info) {
        IWiredOrderBook book = ACCOUNT.orderBook();
        (uint256 market, Progress memory progress) = book.readPaused();
        if (market == 0) return info;
        Spec spec;
        (info.pair, spec,,,) = book.readMarket(market);
        (info.requestId, info.phase) = (ACCOUNT.sequencer().getHeadOrderId(), progress.phase);
        if (info.phase != Phase.Taking && info.phase != Phase.Resting) return info;

        Order order = progress.order;
        (info.orderId, info.isAsk, info.isStop) = (progress.id, order.isAsk(), order.isStop());
        if (!order.isIn(Actions.MARKET)) info.price = order.price() * spec.tick();
        info.remaining =
            order.isA(Action.MarketBudget) ? Conversions.notionalDown(spec, progress.funds) : order.lots() * spec.lot();
        if (info.phase == Phase.Taking) info.filled = progress.filled * spec.lot();
        info.cursor = progress.cursor * spec.tick();
    }

    function getVoidState(address trader) external view returns (VoidState memory state) {
        (state.restingBelow, state.stopsBelow, state.deadline) =
            ACCOUNT.orderBook().readVoidState(ACCOUNT.getTraderNumber(trader));
    }

    function areVoid(uint256[] calldata orderIds) external view returns (bool[] memory answers) {
        IWiredOrderBook book = ACCOUNT.orderBook();
        answers = new bool[](orderIds.length);
        for (uint256 i = 0; i < answers.length; ++i) {
            answers[i] = book.readIsVoid(orderIds[i]);
        }
    }

    function getVoidTimes(uint256[] calldata orderIds) external view returns (uint256[] memory times) {
        IWiredOrderBook book = ACCOUNT.orderBook();
        times = new uint256[](orderIds.length);
        for (uint256 i = 0; i < times.length; ++i) {
            (times[i],) = book.readVoidTime(orderIds[i]);
        }
    }

    function areVoidAtRoundEnd(uint256[] calldata orderIds) external view returns (bool[] memory answers) {
        IWiredOrderBook book = ACCOUNT.orderBook();
        answers = new bool[](orderIds.length);
        for (uint256 i = 0; i < answers.length; ++i) {
            (, answers[i]) = book.readVoidTime(orderIds[i]);
        }
    }

    function getBestOrder(bytes32 pair, bool isAsk) external view returns (OrderInfo memory order, uint256 voidTime) {
        IWiredOrderBook book = ACCOUNT.orderBook();
        (Spec spec, List list, uint256 price) = _startOfList(book, pair, isAsk, false, 0);
        if (price == 0) return (order, 0);
        order = getOrder(book.readLevel(list.key(spec.market(), price)).head());
        (voidTime,) = book.readVoidTime(order.id);
    }

    function getTopUp(uint256 requestId) external view returns (uint256) {
        Request request = ACCOUNT.sequencer().getRequest(requestId);
        if (!request.isIn(Actions.MOVES)) return 0;
        if (request.isPlain()) return request.moveTopUp();
        return request.hasLargeTopUp() ? ACCOUNT.orderBook().readTopUp(requestId) : request.replaceTopUp();
    }

    function getOracleExpiry(bytes32 pair) external view returns (uint256) {
        IWiredOrderBook book = ACCOUNT.orderBook();
        return book.readOracleExpiry(book.readMarketNumber(pair));
    }

    function getHint(bytes32 pair, bool isAsk, bool stops, uint256 price, uint256 afterPrice, uint256 max)
        external
        view
        returns (uint256 hint, bool done)
    {
        IWiredOrderBook book = ACCOUNT.orderBook();
        (Spec spec, List list, uint256 next) = _startOfList(book, pair, isAsk, stops, afterPrice);
        hint = afterPrice;
        for (; next != 0 && !list.isBetter(price, next * spec.tick()); --max) {
            if (max == 0) return (hint, false);
            hint = next * spec.tick();
            next = book.readLevel(list.key(spec.market(), next)).next();
        }
        return (hint, true);
    }

    function getDepth(bytes32 pair, bool isAsk, bool stops, uint256 afterPrice, uint256 max)
        external
        view
        returns (LevelInfo[] memory levels)
    {
        IWiredOrderBook book = ACCOUNT.orderBook();
        (Spec spec, List list, uint256 price) = _startOfList(book, pair, isAsk, stops, afterPrice);

        uint256 count = 0;
        for (uint256 next = price; next != 0 && count < max; ++count) {
            next = book.readLevel(list.key(spec.market(), next)).next();
        }
        levels = new LevelInfo[](count);
        for (uint256 i = 0; i < count; ++i) {
            Level level = book.readLevel(list.key(spec.market(), price));
            levels[i] = LevelInfo({
                price: price * spec.tick(),
                amount: level.lots() * spec.lot(),
                orders: level.orders(),
                firstOrderId: level.head()
            });
            price = level.next();
        }
    }

    function getOrdersFrom(uint256 orderId, uint256 max) external view returns (OrderInfo[] memory orders) {
        IWiredOrderBook book = ACCOUNT.orderBook();
        uint256 count = 0;
        for (uint256 id = orderId; id != 0 && count < max; ++count) {
            id = _successor(book, id);
        }
        orders = new OrderInfo[](count);
        for (uint256 i = 0; i < count; ++i) {
            (Order order, address owner, uint256 price) = book.readOrder(orderId);
            orders[i] = _describeStored(book, orderId, order, owner, price);
            orderId = _successor(book, orderId);
        }
    }

    /// @notice Finds one of a market's lists, and the level at which to start reading it.
    /// @dev `price` is that of the best level, or of the one after the live level at `afterPrice`, in ticks.
    function _startOfList(IWiredOrderBook book, bytes32 pair, bool isAsk, bool stops, uint256 afterPrice)
        private
        view
        returns (Spec spec, List list, uint256 price)
    {
        BestPrices prices;
        (, spec,, prices,) = book.readMarket(book.readMarketNumber(pair));
        list = stops ? (isAsk ? SELL_STOPS : BUY_STOPS) : (isAsk ? ASKS : BIDS);
        if (afterPrice == 0) return (spec, list, prices.best(list));

        uint256 ticks = afterPrice / spec.tick() & MAX_TICKS;
        Level previous = book.readLevel(list.key(spec.market(), ticks));
        require(previous.isLive() && ticks * spec.tick() == afterPrice, UnknownLevel(afterPrice));
        price = previous.next();
    }

    function _successor(IWiredOrderBook book, uint256 id) private view returns (uint256) {
        (Order order,,) = book.readOrder(id);
        require(order.exists(), UnknownOrder(id));
        Level level = book.readLevel(order.list().key(order.market(), order.price()));
        if (id != level.tail()) return order.next();
        return level.next() == 0 ? 0 : book.readLevel(order.list().key(order.market(), level.next())).head();
    }

    function _describeStored(IWiredOrderBook book, uint256 id, Order order, address owner, uint256 price)
        private
        view
        returns (OrderInfo memory info)
    {
        (info,) = _describe(book, id, order.withPrice(price), order.isStop() ? order.price() : 0);
        info.trader = owner;
        info.status = order.isStop() ? Status.Waiting : order.hasTraded() ? Status.PartiallyFilled : Status.Open;
    }

    function _describeQueued(IWiredOrderBook book, uint256 id, Request request)
        private
        view
        returns (OrderInfo memory info)
    {
        bool isBudget = request.action() == Action.MarketBudget;
        Spec spec;
        (info, spec) =
            _describe(book, id, OrderLib.from(request), request.isIn(Actions.STOPS) ? request.stopPrice() : 0);
        if (isBudget) info.remaining = Conversions.notionalDown(spec, request.payload());
        info.trader = book.readTrader(request.trader());
        info.status = Status.Queued;
    }

    function _describe(IWiredOrderBook book, uint256 id, Order order, uint256 stopPrice)
        private
        view
        returns (OrderInfo memory info, Spec spec)
    {
        (info.pair, spec,,,) = book.readMarket(order.market());
        info.id = id;
        info.action = order.action();
        info.isAsk = order.isAsk();
        info.price = order.price() * spec.tick();
        info.remaining = order.lots() * spec.lot();
        info.stopPrice = stopPrice * spec.tick();
        info.expiry = order.expiry();
        info.stp = Stp((order.cancelsOwnMaker() ? 1 : 0) + (order.stopsAtOwnMaker() ? 2 : 0));
    }
}
