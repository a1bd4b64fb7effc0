// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, Stp} from "../../contracts/interfaces/Types.sol";
import {QueueBounds, QueueBoundsLib} from "../../contracts/lib/queue/QueueBounds.sol";
import {AdmissionRules, AdmissionRulesLib} from "../../contracts/sequencer/AdmissionRules.sol";
import {Balance, BalanceLib} from "../../contracts/types/Balance.sol";
import {BestPrices} from "../../contracts/types/BestPrices.sol";
import {Level, LevelLib} from "../../contracts/types/Level.sol";
import {ASKS, BIDS, BUY_STOPS, List, SELL_STOPS} from "../../contracts/types/List.sol";
import {Order, OrderLib} from "../../contracts/types/Order.sol";
import {Request, RequestLib} from "../../contracts/types/Request.sol";
import {Rules, RulesLib} from "../../contracts/types/Rules.sol";
import {Spec, SpecLib} from "../../contracts/types/Spec.sol";
import {Trader, TraderLib} from "../../contracts/types/Trader.sol";
import {Proof} from "./support/Proof.sol";

// Every value that fits a field reads back as it was written, and writing one field changes no other.

contract RequestPacking is Proof {
    struct Header {
        Action action;
        bool isAsk;
        Stp stp;
        uint16 market;
        uint32 trader;
        uint40 price;
        uint48 lots;
        uint256 time;
    }

    function check_AnOrderReadsBack(Header memory header, uint32 expiry, uint40 stopPrice, uint8 levels) external pure {
        Request request = _pack(header).withConditions(expiry, stopPrice, levels).withTime(header.time);
        _assertHeader(request, header);
        assert(request.stopPrice() == stopPrice && request.levels() == levels);

        Order order = OrderLib.from(request);
        assert(order.action() == header.action && order.isAsk() == header.isAsk);
        assert(order.market() == header.market && order.trader() == header.trader);
        assert(order.cancelsOwnMaker() == (header.stp == Stp.CancelMaker || header.stp == Stp.CancelBoth));
        assert(order.stopsAtOwnMaker() == (header.stp == Stp.CancelTaker || header.stp == Stp.CancelBoth));
        Request amendment = RequestLib.pack(Action.Move, header.isAsk, Stp.Default, header.market, header.trader);
        assert(Request.unwrap(order.amendment(Action.Move)) == Request.unwrap(amendment));
        assert(!order.hasTraded() && order.prev() == 0 && order.next() == 0);
        if (header.action == Action.MarketBudget) assert(order.lots() == type(uint48).max && order.expiry() == 0);
        else assert(order.price() == header.price && order.lots() == header.lots && order.expiry() == expiry);
    }

    function check_AWorstPriceReadsBack(Header memory header, uint40 worst, uint80 budget, uint32 expiry, uint8 levels)
        external
        pure
    {
        bool isBudget = header.action == Action.MarketBudget;
        bool isStop = header.action == Action.StopMarket;
        if (isBudget) header.price = 0;
        Request plain = _pack(header).withTime(header.time);
        plain = isBudget ? plain.withPayload(budget) : plain.withConditions(expiry, isStop ? header.price : 0, levels);
        Request request = plain.withWorstPrice(worst);

        assert(plain.worstPrice() == 0);
        assert(isStop ? request.stopPrice() == plain.stopPrice() : request.worstPrice() == worst);
        assert(isBudget ? request.payload() == budget : request.levels() == levels);
        assert(Order.unwrap(OrderLib.from(request)) == Order.unwrap(OrderLib.from(plain)));
        assert(request.time() == plain.time());
    }

    function check_APriceUpdateReadsBack(Header memory header, uint80 price, uint48 expiry) external pure {
        header.lots = 0;
        Request request = _pack(header).withPayload(price).withPriceExpiry(expiry).withTime(header.time);
        assert(request.payload() == price && request.priceExpiry() == expiry);
        header.lots = expiry;
        _assertHeader(request, header);
    }

    function check_AnAmendmentReadsBack(Header memory header, uint40 target, uint40 topUp) external pure {
        Request request = _pack(header).withTarget(target, topUp).withTime(header.time);
        _assertHeader(request, header);
        assert(request.target() == target && request.topUp() == topUp);
    }

    function check_AReplaceReadsBack(Header memory header, bool grows, uint40 target, uint40 topUp) external pure {
        header.stp = Stp.Default;
        Request move = _pack(header).withTarget(target, topUp).withTime(header.time);
        Request request = move.asReplace(grows);
        _assertHeader(request, header);
        assert(move.isPlain() && !request.isPlain() && request.grows() == grows);
        assert(request.target() == target && request.topUp() == topUp);
    }

    function check_APayloadReadsBack(Header memory header, uint80 payload) external pure {
        Request request = _pack(header).withPayload(payload).withTime(header.time);
        _assertHeader(request, header);
        assert(request.payload() == payload);
    }

    function _pack(Header memory header) private pure returns (Request) {
        assume(header.action <= Action.Configure);
        return RequestLib.pack(header.action, header.isAsk, header.stp, header.market, header.trader)
            .withSize(header.price, header.lots);
    }

    function _assertHeader(Request request, Header memory header) private pure {
        assert(request.action() == header.action && request.isAsk() == header.isAsk);
        assert(request.market() == header.market && request.trader() == header.trader);
        assert(request.price() == header.price && request.lots() == header.lots);
        assert(request.time() == (header.time > type(uint32).max ? type(uint32).max : header.time));
    }
}

contract TraderPacking is Proof {
    function check_EachTraderFieldChangesAlone(address user, uint40[2] memory ids, uint32[2] memory times)
        external
        pure
    {
        Trader trader = TraderLib.from(user).withRestingBelow(ids[0]).withDeadline(times[0]);
        _assertReads(trader, user, ids[0], times[0]);
        _assertReads(trader.withRestingBelow(ids[1]), user, ids[1], times[0]);
        _assertReads(trader.withDeadline(times[1]), user, ids[0], times[1]);
    }

    function _assertReads(Trader trader, address user, uint256 id, uint256 time) private pure {
        assert(trader.owner() == user && trader.restingBelow() == id && trader.deadline() == time);
    }
}

contract OrderPacking is Proof {
    struct Fields {
        Action action;
        bool isAsk;
        bool cancelsOwnMaker;
        bool stopsAtOwnMaker;
        bool hasTraded;
        uint256 market;
        uint256 trader;
        uint256 price;
        uint256 lots;
        uint256 expiry;
        uint256 prev;
        uint256 next;
    }

    function check_EachOrderFieldChangesAlone(Order order, Action action, uint40 value, uint48 lots) external pure {
        assume(action <= Action.Configure);
        Fields memory fields = _read(order);
        fields.action = action;
        _assertReads(order = order.withAction(action), fields);
        fields.price = value;
        _assertReads(order = order.withPrice(value), fields);
        fields.prev = value;
        _assertReads(order = order.withPrev(value), fields);
        fields.next = value;
        _assertReads(order = order.withNext(value), fields);

        assume(lots <= fields.lots);
        fields.lots -= lots;
        _assertReads(order.minus(lots), fields);
        fields.hasTraded = true;
        _assertReads(order.afterFill(lots), fields);
    }

    function _assertReads(Order order, Fields memory fields) private pure {
        assertSame(abi.encode(_read(order)), abi.encode(fields));
    }

    function _read(Order order) private pure returns (Fields memory) {
        return Fields({
            action: order.action(),
            isAsk: order.isAsk(),
            cancelsOwnMaker: order.cancelsOwnMaker(),
            stopsAtOwnMaker: order.stopsAtOwnMaker(),
            hasTraded: order.hasTraded(),
            market: order.market(),
            trader: order.trader(),
            price: order.price(),
            lots: order.lots(),
            expiry: order.expiry(),
            prev: order.prev(),
            next: order.next()
        });
    }
}

contract LevelPacking is Proof {
    function check_EachLinkChangesAlone(Level level, uint40 prev, uint40 next, uint40 head, uint40 tail) external pure {
        assertSame(_links(LevelLib.between(prev, next, head)), abi.encode(prev, next, head, 0));
        assertSame(_totals(LevelLib.between(prev, next, head)), abi.encode(0, 0));

        assertSame(_links(level.withPrev(prev)), abi.encode(prev, level.next(), level.head(), level.tail()));
        assertSame(_links(level.withNext(next)), abi.encode(level.prev(), next, level.head(), level.tail()));
        assertSame(_links(level.withHead(head)), abi.encode(level.prev(), level.next(), head, level.tail()));
        assertSame(_links(level.withTail(tail)), abi.encode(level.prev(), level.next(), level.head(), tail));
        assertSame(_totals(level.withPrev(prev).withNext(next).withHead(head).withTail(tail)), _totals(level));
    }

    /// @dev The totals may wrap, and even then they leave the links alone.
    function check_TotalsNeverReachTheLinks(Level level, uint48 lots, uint24 orders) external pure {
        assertSame(_links(level.plusOrder(lots)), _links(level));
        assertSame(_links(level.minus(lots, orders)), _links(level));
        assert(Level.unwrap(level.plusOrder(lots).minus(lots, 1)) == Level.unwrap(level));

        if (level.lots() + lots < 2 ** 72 && level.orders() + 1 < 2 ** 24) {
            assertSame(_totals(level.plusOrder(lots)), abi.encode(level.lots() + lots, level.orders() + 1));
        }
        if (lots <= level.lots() && orders <= level.orders()) {
            assertSame(_totals(level.minus(lots, orders)), abi.encode(level.lots() - lots, level.orders() - orders));
        }
    }

    function _links(Level level) private pure returns (bytes memory) {
        return abi.encode(level.prev(), level.next(), level.head(), level.tail());
    }

    function _totals(Level level) private pure returns (bytes memory) {
        return abi.encode(level.lots(), level.orders());
    }
}

contract MarketPacking is Proof {
    function check_EachBestPriceChangesAlone(BestPrices prices, uint40 price) external pure {
        for (uint256 i = 0; i < 5; ++i) {
            uint256[5] memory fields = _read(prices);
            fields[i] = price;
            BestPrices changed = i < 4 ? prices.withBest(List.wrap(i), price) : prices.withLastTrade(price);
            assertSame(abi.encode(_read(changed)), abi.encode(fields));
        }
        assert(prices.hasStops() == (prices.best(SELL_STOPS) | prices.best(BUY_STOPS) != 0));
    }

    function check_LevelKeysNeverCollide(uint16[2] memory markets, uint8[2] memory lists, uint40[2] memory prices)
        external
        pure
    {
        assume(lists[0] | lists[1] < 4);
        uint256 key = List.wrap(lists[0]).key(markets[0], prices[0]);
        assert(key < 2 ** 58);
        assume(key == List.wrap(lists[1]).key(markets[1], prices[1]));
        assert(markets[0] == markets[1] && lists[0] == lists[1] && prices[0] == prices[1]);
    }

    function check_ASpecReadsBack(uint16[3] memory numbers, uint8[2] memory decimals, uint256 tick, uint256 lot)
        external
        pure
    {
        assume(tick <= SpecLib.MAX_TICK);
        assume(lot <= SpecLib.MAX_LOT);
        Spec spec = SpecLib.pack(numbers[0], numbers[1], numbers[2], decimals[0], decimals[1], tick, lot);
        assertSame(abi.encode(spec.market(), spec.base(), spec.quote()), abi.encode(numbers));
        assertSame(abi.encode(spec.baseDecimals(), spec.quoteDecimals()), abi.encode(decimals));
        assert(spec.tick() == tick && spec.lot() == lot);
    }

    /// @dev Arguments that `checked` refuses end the run without a panic, so this is about all that it accepts.
    function check_RulesReadBackWithinTheCap(int256 makerFee, uint256 takerFee, uint256 band, uint256 share)
        external
        pure
    {
        Rules rules = RulesLib.from(RulesLib.checked(makerFee, takerFee, band, share).word());
        assert(rules.signedMakerFee() == makerFee && rules.takerFee() == takerFee);
        assert(rules.band() == band && rules.matcherShare() == share);
        assert(rules.makerFee() <= 100 && takerFee <= 100 && rules.makerRebate() <= takerFee);
        assert(rules.makerFee() == 0 || rules.makerRebate() == 0);
        assert(band < 10_000 && share <= 10_000);
    }

    function check_AdmissionRulesReadBack(Spec spec, bool cancelOnly, bool hasMax, bool auctions, uint256 minNotional)
        external
        pure
    {
        assume(minNotional <= AdmissionRulesLib.MAX_MIN_NOTIONAL);
        AdmissionRules rules = AdmissionRulesLib.pack(spec, cancelOnly, hasMax, minNotional);
        assert(!rules.hasAuctions());
        rules = rules.withAuctions(true).withAuctions(auctions);
        assert(rules.hasAuctions() == auctions);
        assertSame(
            abi.encode(rules.spec(), rules.isCancelOnly(), rules.hasMaxNotional(), rules.minNotional()),
            abi.encode(spec, cancelOnly, hasMax, minNotional)
        );
    }

    function _read(BestPrices prices) private pure returns (uint256[5] memory) {
        return
            [prices.best(BIDS), prices.best(ASKS), prices.best(SELL_STOPS), prices.best(BUY_STOPS), prices.lastTrade()];
    }
}

contract QueuePacking is Proof {
    struct Fields {
        uint256 headId;
        uint256 nextId;
        bool hasOverflow;
        bool isHolding;
        address account;
    }

    function check_EachBoundChangesAlone(QueueBounds bounds, uint40 headId, address account) external pure {
        Fields memory fields;
        (fields.headId, fields.nextId, fields.account) = (1, 1, account);
        _assertReads(QueueBoundsLib.EMPTY.withAccount(account), fields);

        fields = _read(bounds);
        assume(fields.nextId < type(uint40).max);
        fields.headId = headId;
        _assertReads(bounds = bounds.withHeadId(headId), fields);
        ++fields.nextId;
        _assertReads(bounds = bounds.withNextIdIncremented(), fields);
        fields.hasOverflow = true;
        _assertReads(bounds = bounds.withOverflow(), fields);
        fields.isHolding = true;
        _assertReads(bounds = bounds.withHolding(), fields);
        fields.hasOverflow = false;
        _assertReads(bounds = bounds.withoutOverflow(), fields);
        fields.isHolding = false;
        _assertReads(bounds.withoutHolding(), fields);
    }

    function _assertReads(QueueBounds bounds, Fields memory fields) private pure {
        assertSame(abi.encode(_read(bounds)), abi.encode(fields));
    }

    function _read(QueueBounds bounds) private pure returns (Fields memory fields) {
        (fields.headId, fields.nextId, fields.account) = (bounds.headId(), bounds.nextId(), address(bounds.account()));
        (fields.hasOverflow, fields.isHolding) = (bounds.hasOverflow(), bounds.isHolding());
    }
}

contract BalancePacking is Proof {
    function check_EachHalfChangesAlone(Balance balance, uint128 credit, uint128 spent) external pure {
        assume(balance.isSound());
        assume(balance.available() + credit <= BalanceLib.MAX_HOLDINGS);
        assume(spent <= BalanceLib.MAX_HOLDINGS);
        Balance change = BalanceLib.change(credit, spent);
        Balance changed = balance.plus(change);
        assert(Balance.unwrap(changed.minus(change)) == Balance.unwrap(balance));

        assert(changed.isSound() == (spent <= balance.locked()));
        assert(changed.available() == balance.available() + credit);
        if (changed.isSound()) assert(changed.locked() == balance.locked() - spent);
    }

    function check_BalanceKeysNeverCollide(uint32[2] memory traders, uint16[2] memory tokens) external pure {
        assume(BalanceLib.key(traders[0], tokens[0]) == BalanceLib.key(traders[1], tokens[1]));
        assert(traders[0] == traders[1] && tokens[0] == tokens[1]);
    }
}
