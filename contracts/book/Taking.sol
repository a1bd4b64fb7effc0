// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../interfaces/IOrderBook.sol";
import {Action, Result} from "../interfaces/Types.sol";
import {Steps} from "../lib/Steps.sol";
import {Batch} from "../lib/matching/Batch.sol";
import {Book} from "../lib/matching/Book.sol";
import {Lists} from "../lib/matching/Lists.sol";
import {Phase, Progress} from "../lib/matching/Progress.sol";
import {Actions} from "../types/Actions.sol";
import {Level} from "../types/Level.sol";
import {ASKS, BIDS, List} from "../types/List.sol";
import {Order, OrderLib} from "../types/Order.sol";
import {BPS, MAX_TICKS} from "../types/Units.sol";
import {Sweep, Fills} from "./Fills.sol";
import {Removal} from "./Removal.sol";
import {Rounds} from "./auctions/Rounds.sol";

/// @notice The life of an incoming order: how far it may take, its sweep, and what becomes of the rest.
library Taking {
    using Fills for Sweep;

    /// @notice A fill-or-kill order that meets more makers than this, tradable or not, is killed.
    uint256 internal constant FOK_MAX_MAKERS = 200;

    /// @notice `begin` for an order that can rest at its own price, or any order in an auction's round. Most do not
    /// cross, and go straight to their level.
    /// @param funds What it has locked, which is at least what it needs: lots for an ask, atoms for a bid.
    function beginLimit(
        Book storage book,
        Batch memory batch,
        Progress memory progress,
        uint256 id,
        Order order,
        uint256 funds
    ) internal {
        uint256 price = order.price();
        if (batch.schedule.exists()) {
            Rounds.enter(book, batch, id, order);
        } else if (order.isAsk() ? price <= batch.prices.best(BIDS) : _reachesAsks(batch, price)) {
            return begin(book, batch, progress, id, order, funds, 0, 0);
        }
        unchecked {
            if (!order.isAsk()) batch.release(order, funds - order.lots() * price);
        }
        (progress.id, progress.order, progress.phase) = (id, order, Phase.Resting);
    }

    /// @notice Takes `order` in hand and fixes its limit against the book as it finds it.
    /// @param funds What it has locked: lots for an ask, atoms for a bid.
    /// @param levels How many levels a `TopN` order may take.
    /// @param worst The worst price of an order without a limit; 0 for any price.
    function begin(
        Book storage book,
        Batch memory batch,
        Progress memory progress,
        uint256 id,
        Order order,
        uint256 funds,
        uint256 levels,
        uint256 worst
    ) internal {
        List list = order.opposite();
        uint256 best = batch.prices.best(list);

        uint256 limit = order.price();
        progress.banded = false;
        if (!order.isIn(Actions.WITH_LIMIT)) {
            if (order.isA(Action.Opponent)) order = order.withPrice(limit = best);
            else if (order.isA(Action.TopN)) limit = _nthPrice(book, batch, list, best, levels);
            else limit = order.isAsk() ? 1 : MAX_TICKS;
            if (worst != 0 && limit != 0 && list.isBetter(worst, limit)) (limit, progress.banded) = (worst, true);
        }

        progress.id = id;
        progress.order = order;
        progress.funds = funds;
        progress.limit = limit;
        progress.filled = 0;

        Result result = Result.Ok;
        if (best != 0 && !list.isBetter(limit, best)) {
            if (batch.rules.band() != 0 && !order.isA(Action.PostOnly)) _applyBand(book, batch, progress, best);
            if (!order.isA(Action.Fok) || _canFillWhole(book, batch, progress, best)) {
                progress.phase = Phase.Taking;
                return;
            }
            result = Result.Killed;
        } else if (limit == 0) {
            result = Result.NoLiquidity;
        }
        _conclude(book, batch, progress, result);
    }

    /// @notice Takes until the order is done taking, or the steps run out; then it is still in `Phase.Taking`.
    function take(Book storage book, Batch memory batch, Progress memory progress) internal {
        Sweep memory sweep;
        sweep.open(book, batch, progress.order);
        (bool done, Result result) = _meetMakers(book, batch, progress, sweep);
        sweep.close(batch, progress.order);
        if (!done) return;

        // A budget order is whole once its money cannot buy another lot.
        bool spent = result == Result.BudgetSpent || progress.funds == 0;
        if (progress.order.isA(Action.MarketBudget) && spent && progress.filled != 0) {
            progress.order = progress.order.minus(progress.order.lots());
        }
        if (progress.filled != 0) {
            emit IOrderBook.OrderFilled(
                sweep.pair, progress.id, progress.filled * batch.lot, progress.order.lots() == 0
            );
        }
        _conclude(book, batch, progress, result);
    }

    /// @notice Links the order in hand into its list, unless the steps run out; then it is still in `Phase.Resting`.
    function rest(Book storage book, Batch memory batch, Progress memory progress) internal {
        Order order = progress.order;
        // Only a fired stop rests after the request's stop checks have begun.
        batch.firedStop = progress.highMark == 0 ? 0 : progress.id;
        bool linked;
        (linked, progress.cursor) = Lists.link(book, batch, progress.id, order, progress.cursor);
        if (!linked) return;

        progress.phase = Phase.Idle;
        unchecked {
            if (order.isStop()) emit IOrderBook.StopWaiting(progress.id);
            else emit IOrderBook.OrderRested(progress.id, order.price() * batch.tick, order.lots() * batch.lot);
        }
    }

    function _meetMakers(Book storage book, Batch memory batch, Progress memory progress, Sweep memory sweep)
        private
        returns (bool done, Result)
    {
        List list = progress.order.opposite();
        while (progress.order.lots() != 0) {
            Order taker = progress.order;
            uint256 price = batch.prices.best(list);
            if (price == 0 || list.isBetter(progress.limit, price)) break;

            uint256 wanted = taker.isAsk() ? progress.funds : progress.funds / price;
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
                sweep.takeLevel(book, batch, progress, price, level, maker, wanted);
            }
        }
        return (true, Result.Ok);
    }

    function _reachesAsks(Batch memory batch, uint256 price) private pure returns (bool) {
        unchecked {
            // With no ask, the subtraction wraps to a number that no price passes.
            return batch.prices.best(ASKS) - 1 < price;
        }
    }

    /// @dev Costs the steps of a fill, so that `maxIterations` counts every maker met alike.
    function _evict(Book storage book, Batch memory batch, uint256 id, Order maker, Result result) private {
        batch.spend(Steps.MAKER - Steps.UNLINK);
        Removal.remove(book, batch, id, maker, result);
    }

    /// @dev Rests what is left if the order may and nothing stopped it; else ends it and releases its funds.
    function _conclude(Book storage book, Batch memory batch, Progress memory progress, Result result) private {
        Order order = progress.order;
        if (order.lots() != 0 && result == Result.Ok) {
            if (!order.isIn(Actions.RESTING)) {
                if (order.isA(Action.Fok)) result = Result.Killed;
                else if (progress.banded && batch.prices.best(order.opposite()) != 0) result = Result.PriceBand;
                else result = Result.NoLiquidity;
            } else if (progress.banded) {
                result = Result.PriceBand;
            } else {
                unchecked {
                    uint256 needed = order.isAsk() ? order.lots() : order.lots() * order.price();
                    if (needed <= progress.funds) {
                        batch.release(order, progress.funds - needed);
                        progress.phase = Phase.Resting;
                        return;
                    }
                }
                result = Result.BudgetSpent;
            }
        }

        progress.phase = Phase.Idle;
        batch.release(order, progress.funds);
        // A moved order or a fired stop kept its slot while in hand, so that it could still be amended.
        if (progress.id != batch.requestId) book.setOrder(progress.id, OrderLib.NONE);
        if (order.lots() != 0) emit IOrderBook.OrderClosed(progress.id, result);
    }

    /// @dev Pulls the limit in to the band's edge, rounded towards the reference price.
    function _applyBand(Book storage book, Batch memory batch, Progress memory progress, uint256 best) private view {
        unchecked {
            uint256 referencePrice = book.markets[batch.market].oraclePrice;
            if (referencePrice == 0) referencePrice = best * batch.tick;
            uint256 scale = BPS * batch.tick;
            uint256 edge = progress.order.isAsk()
                ? (referencePrice * (BPS - batch.rules.band()) + scale - 1) / scale
                : referencePrice * (BPS + batch.rules.band()) / scale;
            if (progress.order.opposite().isBetter(edge, progress.limit)) {
                progress.limit = edge;
                progress.banded = true;
            }
        }
    }

    /// @dev Reads only, and meets the makers just as the sweep will.
    function _canFillWhole(Book storage book, Batch memory batch, Progress memory progress, uint256 price)
        private
        view
        returns (bool)
    {
        Order taker = progress.order;
        List list = taker.opposite();
        uint256 found = 0;
        uint256 met = 0;
        unchecked {
            while (price != 0 && !list.isBetter(progress.limit, price)) {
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
