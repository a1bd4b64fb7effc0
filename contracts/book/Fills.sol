// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../interfaces/IOrderBook.sol";
import {Actions} from "../types/Actions.sol";
import {Level} from "../types/Level.sol";
import {List} from "../types/List.sol";
import {Order, OrderLib} from "../types/Order.sol";
import {Tops} from "../types/Tops.sol";
import {BPS} from "../types/Units.sol";
import {Batch} from "./Batch.sol";
import {Book} from "./Book.sol";
import {Steps} from "./Steps.sol";
import {Task} from "./Task.sol";

/// @notice What one taker's fills in one call have in common, and what they add up to. Amounts are in token units.
/// @param bought The token that the taker receives.
/// @param paid The token that the makers receive.
/// @param received What the taker gets, after its fees.
/// @param spent What the taker's lock has paid.
struct Deal {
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
    function open(Deal memory deal, Book storage book, Batch memory batch, Order taker) internal view {
        deal.pair = book.markets[batch.market].pair;
        deal.taker = book.trader(taker.trader());
        (deal.bought, deal.paid) = taker.isAsk() ? (batch.quote, batch.base) : (batch.base, batch.quote);
        // Whichever of the two is in quote is set again for each level.
        deal.boughtPerLot = deal.paidPerLot = batch.lotUnits;
    }

    /// @notice Takes up to `wanted` lots from the head of the best level, until a maker cannot simply be traded with.
    /// @dev The head itself is tradable, and the call has steps left.
    function takeLevel(
        Deal memory deal,
        Book storage book,
        Batch memory batch,
        Task memory task,
        uint256 price,
        Level level,
        Order head,
        uint256 wanted
    ) internal {
        unchecked {
            Order taker = task.order;
            deal.price = price * batch.tick;
            uint256 fundsPerLot = 1;
            if (taker.isAsk()) deal.boughtPerLot = price * batch.atomUnits;
            else deal.paidPerLot = (fundsPerLot = price) * batch.atomUnits;

            uint256 taken;
            (level, taken) = _takeOrders(deal, book, batch, task, level, head, wanted);
            List list = taker.opposite();
            book.setLevel(list.key(batch.market, price), level);
            Tops tops = batch.tops.withLastTrade(price);
            batch.tops = level.isLive() ? tops : tops.withBest(list, level.next());

            task.order = taker.afterFill(taken);
            task.funds -= taken * fundsPerLot;
            task.filled += taken;
        }
    }

    /// @notice Pays the taker, once for all its fills of this call.
    function close(Deal memory deal, Batch memory batch, Order taker) internal {
        if (deal.trades == 0) return;
        batch.spend(Steps.TAKER);
        batch.transfer(taker.trader(), deal.bought, deal.received, 0);
        batch.transfer(taker.trader(), deal.paid, 0, deal.spent);
        unchecked {
            batch.baseFees += taker.isAsk() ? deal.paidFees : deal.boughtFees;
            batch.quoteFees += taker.isAsk() ? deal.boughtFees : deal.paidFees;
            if (taker.isIn(Actions.MARKET)) batch.marketTrades += deal.trades;
            else batch.limitTrades += deal.trades;
        }
    }

    function _takeOrders(
        Deal memory deal,
        Book storage book,
        Batch memory batch,
        Task memory task,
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
                    _trade(deal, book, batch, task.id, id, maker, lots);
                    return (level.withHead(id).minus(lots, 0), wanted);
                }

                book.setOrder(id, OrderLib.NONE);
                _trade(deal, book, batch, task.id, id, maker, lots);
                taken += lots;
                level = level.minus(lots, 1);
                if (id == level.tail()) return (level.withTail(0), taken);

                id = maker.next();
                if (taken == wanted || batch.steps <= 0) break;
                maker = book.order(id);
                if (maker.trader() == task.order.trader() || maker.isExpired(batch.time)) break;
            }
            return (level.withHead(id), taken);
        }
    }

    /// @dev A fee comes out of what each side receives, rounded up for each fill, so splitting an order gains nothing.
    /// A rebate comes out of the taker's fee, in its token, rounded down.
    function _trade(
        Deal memory deal,
        Book storage book,
        Batch memory batch,
        uint256 takerId,
        uint256 makerId,
        Order maker,
        uint256 lots
    ) private {
        unchecked {
            uint256 bought = lots * deal.boughtPerLot;
            uint256 takerFee = _feeUp(bought, batch.rules.takerFee());
            uint256 rebate = bought * batch.rules.makerRebate() / BPS;
            deal.received += bought - takerFee;
            deal.boughtFees += takerFee - rebate;
            batch.transfer(maker.trader(), deal.bought, rebate, bought);

            uint256 paid = lots * deal.paidPerLot;
            uint256 makerFee = _feeUp(paid, batch.rules.makerFee());
            deal.spent += paid;
            deal.paidFees += makerFee;
            batch.transfer(maker.trader(), deal.paid, paid - makerFee, 0);

            ++deal.trades;
            uint256 amount = lots * batch.lot;
            address owner = book.trader(maker.trader());
            if (maker.isAsk()) {
                emit IOrderBook.Trade(deal.pair, takerId, makerId, deal.taker, owner, deal.price, amount);
            } else {
                emit IOrderBook.Trade(deal.pair, makerId, takerId, owner, deal.taker, deal.price, amount);
            }
            emit IOrderBook.OrderFilled(deal.pair, makerId, amount, lots == maker.lots());
        }
    }

    function _feeUp(uint256 amount, uint256 bps) private pure returns (uint256) {
        unchecked {
            return (amount * bps + (BPS - 1)) / BPS;
        }
    }
}
