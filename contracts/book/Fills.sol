// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../interfaces/IOrderBook.sol";
import {Fees} from "../lib/Fees.sol";
import {Steps} from "../lib/Steps.sol";
import {Batch} from "../lib/matching/Batch.sol";
import {Book} from "../lib/matching/Book.sol";
import {Progress} from "../lib/matching/Progress.sol";
import {Actions} from "../types/Actions.sol";
import {BestPrices} from "../types/BestPrices.sol";
import {Level} from "../types/Level.sol";
import {List} from "../types/List.sol";
import {Order, OrderLib} from "../types/Order.sol";

/// @notice What one taker's fills in one call have in common, and what they add up to. Amounts are in token units.
/// @param bought The token that the taker receives.
/// @param paid The token that the makers receive.
/// @param received What the taker gets, after its fees.
/// @param spent What the taker's lock has paid.
struct Sweep {
    bytes32 pair;
    address taker;
    uint256 bought;
    uint256 paid;
    uint256 boughtPerLot;
    uint256 paidPerLot;
    uint256 price;
    uint256 received;
    uint256 spent;
    uint256 boughtFees;
    uint256 paidFees;
    uint256 trades;
}

/// @notice Trades, their fees and their settlement.
/// @dev Nothing here overflows: each amount traded was locked in the vault, which holds less than 2^127 of a token.
library Fills {
    function open(Sweep memory sweep, Book storage book, Batch memory batch, Order taker) internal view {
        sweep.pair = book.markets[batch.market].pair;
        sweep.taker = book.trader(taker.trader());
        (sweep.bought, sweep.paid) = taker.isAsk() ? (batch.quote, batch.base) : (batch.base, batch.quote);
        // Whichever of the two is in quote is set again for each level.
        sweep.boughtPerLot = sweep.paidPerLot = batch.lotUnits;
    }

    /// @notice Takes up to `wanted` lots from the head of the best level, until a maker cannot simply be traded with.
    /// @dev The head itself is tradable, and the call has steps left.
    function takeLevel(
        Sweep memory sweep,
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
            sweep.price = price * batch.tick;
            uint256 fundsPerLot = 1;
            if (taker.isAsk()) sweep.boughtPerLot = price * batch.atomUnits;
            else sweep.paidPerLot = (fundsPerLot = price) * batch.atomUnits;

            uint256 taken;
            (level, taken) = _takeOrders(sweep, book, batch, progress, level, head, wanted);
            List list = taker.opposite();
            book.setLevel(list.key(batch.market, price), level);
            BestPrices prices = batch.prices.withLastTrade(price);
            batch.prices = level.isLive() ? prices : prices.withBest(list, level.next());

            progress.order = taker.afterFill(taken);
            progress.funds -= taken * fundsPerLot;
            progress.filled += taken;
        }
    }

    /// @notice Pays the taker, once for all its fills of this call.
    function close(Sweep memory sweep, Batch memory batch, Order taker) internal {
        if (sweep.trades == 0) return;
        batch.spend(Steps.TAKER);
        batch.exchange(taker.trader(), sweep.bought, sweep.received, sweep.paid, sweep.spent, 0);
        unchecked {
            batch.baseFees += taker.isAsk() ? sweep.paidFees : sweep.boughtFees;
            batch.quoteFees += taker.isAsk() ? sweep.boughtFees : sweep.paidFees;
            if (taker.isIn(Actions.MARKET)) batch.marketTrades += sweep.trades;
            else batch.limitTrades += sweep.trades;
        }
    }

    function _takeOrders(
        Sweep memory sweep,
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
                if (lots > wanted - taken) {
                    lots = wanted - taken;
                    book.setOrder(id, maker.afterFill(lots));
                    _trade(sweep, book, batch, progress.id, id, maker, lots);
                    return (level.withHead(id).minus(lots, 0), wanted);
                }

                book.setOrder(id, OrderLib.NONE);
                _trade(sweep, book, batch, progress.id, id, maker, lots);
                taken += lots;
                level = level.minus(lots, 1);
                if (id == level.tail()) return (level.withTail(0), taken);

                id = maker.next();
                if (taken == wanted || batch.steps <= 0) break;
                maker = book.order(id);
                if (maker.trader() == progress.order.trader() || maker.isExpired(batch.time)) break;
            }
            return (level.withHead(id), taken);
        }
    }

    /// @dev A fee comes out of what each side receives. A rebate comes out of the taker's fee, in its token.
    function _trade(
        Sweep memory sweep,
        Book storage book,
        Batch memory batch,
        uint256 takerId,
        uint256 makerId,
        Order maker,
        uint256 lots
    ) private {
        unchecked {
            uint256 bought = lots * sweep.boughtPerLot;
            uint256 takerFee = Fees.charge(bought, batch.rules.takerFee());
            uint256 rebate = Fees.rebate(bought, batch.rules.makerRebate());
            sweep.received += bought - takerFee;
            sweep.boughtFees += takerFee - rebate;

            uint256 paid = lots * sweep.paidPerLot;
            uint256 makerFee = Fees.charge(paid, batch.rules.makerFee());
            sweep.spent += paid;
            sweep.paidFees += makerFee;
            batch.exchange(maker.trader(), sweep.paid, paid - makerFee, sweep.bought, bought, rebate);

            ++sweep.trades;
            uint256 amount = lots * batch.lot;
            address owner = book.trader(maker.trader());
            if (maker.isAsk()) {
                emit IOrderBook.Trade(sweep.pair, takerId, makerId, sweep.taker, owner, sweep.price, amount);
            } else {
                emit IOrderBook.Trade(sweep.pair, makerId, takerId, owner, sweep.taker, sweep.price, amount);
            }
            emit IOrderBook.OrderFilled(sweep.pair, makerId, amount, lots == maker.lots());
        }
    }
}
