// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../../interfaces/IOrderBook.sol";
import {Action, Result} from "../../interfaces/Types.sol";
import {Actions} from "../../types/Actions.sol";
import {List} from "../../types/List.sol";
import {Order, OrderLib} from "../../types/Order.sol";
import {BPS, MAX_TICKS} from "../../types/Units.sol";
import {Steps} from "../Steps.sol";
import {Batch} from "./Batch.sol";
import {Book} from "./Book.sol";
import {Lists} from "./Lists.sol";
import {Phase, Progress} from "./Progress.sol";
import {FillState} from "./Settlement.sol";
import {Sweep} from "./Sweep.sol";

/// @notice The life of an incoming order of any type: how far it may take, its sweep, and what becomes of the rest.
/// @dev The order in hand is kept in a `Progress`. `_beginOrder` sets its first phase, and the caller then runs `_take`
/// and `_rest` as the phase asks, in this call or a later one.
abstract contract Matching is Sweep {
    /// @notice Takes `order` in hand and fixes its limit against the book as it finds it.
    /// @param funds What it has locked, in the settlement's units.
    /// @param levels How many levels a `TopN` order may take.
    /// @param worst The worst price of an order without a limit; 0 for any price.
    function _beginOrder(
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

    /// @notice Sweeps until the order is done taking, or the steps run out; then it is still in `Phase.Taking`.
    function _take(Book storage book, Batch memory batch, Progress memory progress) internal {
        FillState fills = _openFills(book, batch, progress);
        (bool done, Result result) = _sweep(book, batch, progress, fills);
        _closeFills(fills, batch, progress.order);
        if (!done) return;

        _finishTaking(fills, batch, progress, result);
        _conclude(book, batch, progress, result);
    }

    /// @notice Links the order in hand into its list, unless the steps run out; then it is still in `Phase.Resting`.
    function _rest(Book storage book, Batch memory batch, Progress memory progress) internal returns (bool linked) {
        Order order = progress.order;
        // Only a fired stop rests after the request's stop checks have begun.
        batch.firedStop = progress.highMark == 0 ? 0 : progress.id;
        (linked, progress.cursor) = Lists.link(book, batch, progress.id, order, progress.cursor);
        if (!linked) return false;

        progress.phase = Phase.Idle;
        unchecked {
            if (order.isStop()) emit IOrderBook.StopWaiting(progress.id);
            else emit IOrderBook.OrderRested(progress.id, order.price() * batch.tick, order.lots() * batch.lot);
        }
    }

    /// @notice Rests what is left if the order may and nothing stopped it; else ends it and releases its funds.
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
                    uint256 needed = _fundsToRest(order);
                    if (needed <= progress.funds) {
                        _release(batch, order, progress.funds - needed);
                        progress.phase = Phase.Resting;
                        return;
                    }
                }
                result = Result.BudgetSpent;
            }
        }

        progress.phase = Phase.Idle;
        _release(batch, order, progress.funds);
        // A moved order or a fired stop kept its slot while in hand, so that it could still be amended.
        if (progress.id != batch.requestId) book.setOrder(progress.id, OrderLib.NONE);
        if (order.lots() != 0) emit IOrderBook.OrderClosed(progress.id, result);
    }

    /// @notice Pulls the limit in to the band's edge, rounded towards the reference price.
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

    /// @notice Returns the price of the `n`-th level from `price` on, or of the last if there are fewer.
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
