// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../interfaces/IOrderBook.sol";
import {Action, Result} from "../interfaces/Types.sol";
import {Actions} from "../types/Actions.sol";
import {Level} from "../types/Level.sol";
import {List} from "../types/List.sol";
import {Order, OrderLib} from "../types/Order.sol";
import {BPS, MAX_TICKS} from "../types/Units.sol";
import {Batch} from "./Batch.sol";
import {Book} from "./Book.sol";
import {Deal, Fills} from "./Fills.sol";
import {Lists} from "./Lists.sol";
import {Removal} from "./Removal.sol";
import {Steps} from "./Steps.sol";
import {Phase, Task} from "./Task.sol";

/// @notice The life of an incoming order: how far it may take, its sweep, and what becomes of the rest.
library Taking {
    using Fills for Deal;

    /// @notice A fill-or-kill order that meets more makers than this, tradable or not, is killed.
    uint256 internal constant FOK_MAX_MAKERS = 200;

    /// @notice Takes `order` in hand and fixes its limit against the book as it finds it.
    /// @param funds What it has locked: lots for an ask, atoms for a bid.
    /// @param levels How many levels a `TopN` order may take.
    function begin(
        Book storage book,
        Batch memory batch,
        Task memory task,
        uint256 id,
        Order order,
        uint256 funds,
        uint256 levels
    ) internal {
        List list = order.opposite();
        uint256 best = batch.tops.best(list);

        uint256 limit = order.price();
        if (order.isA(Action.Opponent)) order = order.withPrice(limit = best);
        else if (order.isA(Action.TopN)) limit = _nthPrice(book, batch, list, best, levels);
        else if (!order.isIn(Actions.WITH_LIMIT)) limit = order.isAsk() ? 1 : MAX_TICKS;

        task.id = id;
        task.order = order;
        task.funds = funds;
        task.limit = limit;
        task.filled = 0;
        task.banded = false;

        Result result = Result.Ok;
        if (best != 0 && !list.ranks(limit, best)) {
            if (batch.rules.band() != 0 && !order.isA(Action.PostOnly)) _applyBand(book, batch, task, best);
            if (!order.isA(Action.Fok) || _canFillWhole(book, batch, task, best)) {
                task.phase = Phase.Taking;
                return;
            }
            result = Result.Killed;
        } else if (limit == 0) {
            result = Result.NoLiquidity;
        }
        _conclude(book, batch, task, result);
    }

    /// @notice Takes until the order is done taking, or the steps run out; then it is still in `Phase.Taking`.
    function sweep(Book storage book, Batch memory batch, Task memory task) internal {
        Deal memory deal;
        deal.open(book, batch, task.order);
        (bool done, Result result) = _meetMakers(book, batch, task, deal);
        deal.close(batch, task.order);
        if (!done) return;

        // A budget order is whole once its money cannot buy another lot.
        bool spent = result == Result.BudgetSpent || task.funds == 0;
        if (task.order.isA(Action.MarketBudget) && spent && task.filled != 0) {
            task.order = task.order.minus(task.order.lots());
        }
        if (task.filled != 0) {
            emit IOrderBook.OrderFilled(deal.pair, task.id, task.filled * batch.lot, task.order.lots() == 0);
        }
        _conclude(book, batch, task, result);
    }

    /// @notice Links the order in hand into its list, unless the steps run out; then it is still in `Phase.Resting`.
    function rest(Book storage book, Batch memory batch, Task memory task) internal {
        Order order = task.order;
        bool linked;
        (linked, task.cursor) = Lists.link(book, batch, task.id, order, task.cursor);
        if (!linked) return;

        task.phase = Phase.Idle;
        unchecked {
            if (order.isStop()) emit IOrderBook.StopWaiting(task.id);
            else emit IOrderBook.OrderRested(task.id, order.price() * batch.tick, order.lots() * batch.lot);
        }
    }

    function _meetMakers(Book storage book, Batch memory batch, Task memory task, Deal memory deal)
        private
        returns (bool done, Result)
    {
        List list = task.order.opposite();
        while (task.order.lots() != 0) {
            Order taker = task.order;
            uint256 price = batch.tops.best(list);
            if (price == 0 || list.ranks(task.limit, price)) break;

            uint256 wanted = taker.isAsk() ? task.funds : task.funds / price;
            if (wanted == 0) return (true, Result.BudgetSpent);
            if (wanted > taker.lots()) wanted = taker.lots();
            if (batch.steps <= 0) return (false, Result.Ok);

            Level level = Lists.levelAt(book, batch, list, price);
            uint256 id = level.head();
            Order maker = book.order(id);
            if (maker.isExpired(batch.time)) {
                _evict(book, batch, id, maker, Result.Expired);
            } else if (taker.isA(Action.PostOnly)) {
                return (true, Result.WouldTake);
            } else if (maker.trader() == taker.trader()) {
                if (taker.cancelsOwnMaker()) _evict(book, batch, id, maker, Result.SelfTrade);
                if (taker.stopsAtOwnMaker()) return (true, Result.SelfTrade);
            } else {
                deal.takeLevel(book, batch, task, price, level, maker, wanted);
            }
        }
        return (true, Result.Ok);
    }

    /// @dev Costs the steps of a fill, so that `maxIterations` counts every maker met alike.
    function _evict(Book storage book, Batch memory batch, uint256 id, Order maker, Result result) private {
        batch.spend(Steps.MAKER - Steps.UNLINK);
        Removal.remove(book, batch, id, maker, result);
    }

    /// @dev Rests what is left if the order may and nothing stopped it; else ends it and releases its funds.
    function _conclude(Book storage book, Batch memory batch, Task memory task, Result result) private {
        Order order = task.order;
        if (order.lots() != 0 && result == Result.Ok) {
            if (!order.isIn(Actions.RESTING)) {
                if (order.isA(Action.Fok)) result = Result.Killed;
                else if (task.banded && batch.tops.best(order.opposite()) != 0) result = Result.PriceBand;
                else result = Result.NoLiquidity;
            } else if (task.banded) {
                result = Result.PriceBand;
            } else {
                unchecked {
                    uint256 needed = order.isAsk() ? order.lots() : order.lots() * order.price();
                    if (needed <= task.funds) {
                        batch.release(order, task.funds - needed);
                        task.phase = Phase.Resting;
                        return;
                    }
                }
                result = Result.BudgetSpent;
            }
        }

        task.phase = Phase.Idle;
        batch.release(order, task.funds);
        // A moved order or a fired stop kept its slot while in hand, so that it could still be amended.
        if (task.id != batch.requestId) book.setOrder(task.id, OrderLib.NONE);
        if (order.lots() != 0) emit IOrderBook.OrderClosed(task.id, result);
    }

    /// @dev Pulls the limit in to the band's edge, rounded towards the reference price.
    function _applyBand(Book storage book, Batch memory batch, Task memory task, uint256 best) private view {
        unchecked {
            uint256 referencePrice = book.markets[batch.market].oraclePrice;
            if (referencePrice == 0) referencePrice = best * batch.tick;
            uint256 scale = BPS * batch.tick;
            uint256 edge = task.order.isAsk()
                ? (referencePrice * (BPS - batch.rules.band()) + scale - 1) / scale
                : referencePrice * (BPS + batch.rules.band()) / scale;
            if (task.order.opposite().ranks(edge, task.limit)) {
                task.limit = edge;
                task.banded = true;
            }
        }
    }

    /// @dev Reads only, and meets the makers just as the sweep will.
    function _canFillWhole(Book storage book, Batch memory batch, Task memory task, uint256 price)
        private
        view
        returns (bool)
    {
        Order taker = task.order;
        List list = taker.opposite();
        uint256 found = 0;
        uint256 met = 0;
        unchecked {
            while (price != 0 && !list.ranks(task.limit, price)) {
                batch.spend(Steps.WALK);
                Level level = Lists.levelAt(book, batch, list, price);
                for (uint256 id = level.head();;) {
                    if (++met > FOK_MAX_MAKERS) return false;
                    batch.spend(Steps.WALK);
                    Order maker = book.order(id);
                    if (!maker.isExpired(batch.time)) {
                        if (maker.trader() != taker.trader()) found += maker.lots();
                        else if (taker.stopsAtOwnMaker()) return false;
                    }
                    if (found >= taker.lots()) return true;
                    if (id == level.tail()) break;
                    id = maker.next();
                }
                price = level.next();
            }
        }
        return false;
    }

    /// @dev The price of the `n`-th level from `price` on, or of the last if there are fewer.
    function _nthPrice(Book storage book, Batch memory batch, List list, uint256 price, uint256 n)
        private
        view
        returns (uint256)
    {
        for (uint256 i = 1; i < n && price != 0; ++i) {
            batch.spend(Steps.WALK);
            uint256 next = Lists.levelAt(book, batch, list, price).next();
            if (next == 0) break;
            price = next;
        }
        return price;
    }
}
