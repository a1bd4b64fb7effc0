// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, Result} from "../../interfaces/Types.sol";
import {BestPrices} from "../../types/BestPrices.sol";
import {Level} from "../../types/Level.sol";
import {List} from "../../types/List.sol";
import {Order, OrderLib} from "../../types/Order.sol";
import {Steps} from "../Steps.sol";
import {Batch} from "./Batch.sol";
import {Book} from "./Book.sol";
import {Lists} from "./Lists.sol";
import {Progress} from "./Progress.sol";
import {FillState, Settlement} from "./Settlement.sol";

/// @notice Walks a taker through the other side of the book, by price and then by time. It removes the makers that
/// cannot trade, prevents self-trades and counts steps, and leaves all money to its `Settlement`.
abstract contract Sweep is Settlement {
    /// @notice Fills the order in hand as far as its limit, the book and the settlement allow.
    /// @return done False if the steps ran out first.
    /// @return Why it stopped; `Ok` if it is filled, or nothing is left within its limit.
    function _sweep(Book storage book, Batch memory batch, Progress memory progress, FillState fills)
        internal
        returns (bool done, Result)
    {
        List list = progress.order.opposite();
        while (progress.order.lots() != 0) {
            Order taker = progress.order;
            uint256 price = batch.prices.best(list);
            if (price == 0 || list.isBetter(progress.limit, price)) break;

            (uint256 wanted, Result ifNone) = _takerLots(fills, progress, taker, price);
            if (wanted == 0) return (true, ifNone);
            if (wanted > taker.lots()) wanted = taker.lots();
            if (batch.steps <= 0) return (false, Result.Ok);

            Level level = Lists.levelAt(book, batch, list, price);
            uint256 id = level.head();
            Order maker = book.order(id);
            Result makerResult;
            if (_hasLapsed(book, id, maker, batch.time)) {
                _evict(book, batch, id, maker, _lapseResult(book, id, maker, batch.time));
            } else if (
                (makerResult = _checkMaker(fills, maker, wanted)) != Result.Ok && maker.trader() != taker.trader()
            ) {
                _evict(book, batch, id, maker, makerResult);
            } else if (taker.isA(Action.PostOnly)) {
                return (true, Result.WouldTake);
            } else if (maker.trader() == taker.trader()) {
                if (taker.cancelsOwnMaker()) _evict(book, batch, id, maker, Result.SelfTrade);
                if (taker.stopsAtOwnMaker()) return (true, Result.SelfTrade);
            } else {
                Result takerResult = _checkTaker(fills, maker, wanted);
                if (takerResult != Result.Ok) return (true, takerResult);
                _takeLevel(fills, book, batch, progress, price, level, maker, wanted);
            }
        }
        return (true, Result.Ok);
    }

    /// @notice Removes lapsed orders from the front of `list`, until its best order is live or worse than `limit`.
    /// @return done False if the steps ran out first.
    /// @return wouldTake Whether a live order is left within `limit`.
    function _evictLapsed(Book storage book, Batch memory batch, List list, uint256 limit)
        internal
        returns (bool done, bool wouldTake)
    {
        while (true) {
            uint256 price = batch.prices.best(list);
            if (price == 0 || list.isBetter(limit, price)) return (true, false);
            uint256 id = Lists.levelAt(book, batch, list, price).head();
            Order maker = book.order(id);
            if (!_hasLapsed(book, id, maker, batch.time)) {
                batch.spend(Steps.WALK + Steps.INSPECT);
                return (true, true);
            }
            if (batch.steps <= 0) return (false, false);
            _evict(book, batch, id, maker, _lapseResult(book, id, maker, batch.time));
        }
    }

    /// @notice Whether a sweep from the best `price` on would fill the order in hand whole. It changes nothing but the
    /// steps, and meets the makers just as the sweep will.
    function _canFillWhole(Book storage book, Batch memory batch, Progress memory progress, uint256 price)
        internal
        view
        returns (bool)
    {
        Order taker = progress.order;
        FillState preview = _openPreview(book, batch, taker);
        List list = taker.opposite();
        uint256 found = 0;
        uint256 met = 0;
        unchecked {
            while (price != 0 && !list.isBetter(progress.limit, price)) {
                batch.spend(Steps.WALK);
                Level level = Lists.levelAt(book, batch, list, price);
                for (uint256 id = level.head();;) {
                    if (++met > _fokMaxMakers()) return false;
                    if (met > Steps.SHORT_FOK_MAKERS) batch.revertIfMustFinish();
                    batch.spend(Steps.INSPECT);
                    Order maker = book.order(id);
                    if (!_hasLapsed(book, id, maker, batch.time)) {
                        if (maker.trader() != taker.trader()) {
                            (bool stopsTaker, uint256 lots) = _previewFill(preview, maker);
                            if (stopsTaker) return false;
                            found += lots;
                        } else if (taker.stopsAtOwnMaker()) {
                            return false;
                        }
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

    /// @notice Takes up to `wanted` lots from the head of the best level, until a maker cannot simply be traded with.
    /// @dev Both sides have passed their checks for the head, and the call has steps left.
    function _takeLevel(
        FillState fills,
        Book storage book,
        Batch memory batch,
        Progress memory progress,
        uint256 price,
        Level level,
        Order head,
        uint256 wanted
    ) internal {
        unchecked {
            Order taker = progress.order;
            uint256 fundsPerLot = _enterLevel(fills, batch, taker, price);

            uint256 taken;
            (level, taken) = _takeOrders(fills, book, batch, progress, level, head, wanted);
            List list = taker.opposite();
            book.setLevel(list.key(batch.market, price), level);
            BestPrices prices = batch.prices.withLastTrade(price);
            batch.prices = level.isLive() ? prices : prices.withBest(list, level.next());

            progress.order = taker.afterFill(taken);
            progress.funds -= taken * fundsPerLot;
            progress.filled += taken;
        }
    }

    /// @notice Fills one maker after another, and returns the level as it must then be stored.
    /// @dev At a maker that needs anything but a fill it stops, and leaves that maker to `_sweep`.
    function _takeOrders(
        FillState fills,
        Book storage book,
        Batch memory batch,
        Progress memory progress,
        Level level,
        Order maker,
        uint256 wanted
    ) private returns (Level, uint256 taken) {
        unchecked {
            uint256 id = level.head();
            while (true) {
                batch.steps -= Steps.MAKER;
                uint256 lots = maker.lots();
                (bool isCut, uint256 allowed) = _cutFill(fills, maker, wanted - taken);
                if (isCut) wanted = taken + allowed;
                if (lots > wanted - taken) {
                    lots = wanted - taken;
                    book.setOrder(id, maker.afterFill(lots));
                    _settleFill(fills, book, batch, progress.id, id, maker, lots);
                    return (level.withHead(id).minus(lots, 0), wanted);
                }

                book.setOrder(id, OrderLib.NONE);
                _settleFill(fills, book, batch, progress.id, id, maker, lots);
                taken += lots;
                level = level.minus(lots, 1);
                if (id == level.tail()) return (level.withTail(0), taken);

                id = maker.next();
                if (taken == wanted || batch.steps <= 0) break;
                maker = book.order(id);
                if (maker.trader() == progress.order.trader() || _hasLapsed(book, id, maker, batch.time)) break;
                if (_checkMaker(fills, maker, wanted - taken) != Result.Ok) break;
                if (_checkTaker(fills, maker, wanted - taken) != Result.Ok) break;
            }
            return (level.withHead(id), taken);
        }
    }

    /// @notice Removes a maker for the steps of a fill, so that `maxIterations` counts every maker met alike.
    function _evict(Book storage book, Batch memory batch, uint256 id, Order maker, Result result) private {
        batch.spend(Steps.MAKER - Steps.UNLINK);
        _removeOrder(book, batch, id, maker, result);
    }
}
