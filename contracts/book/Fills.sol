// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../interfaces/IOrderBook.sol";
import {Action, Result} from "../interfaces/Types.sol";
import {Fees} from "../lib/Fees.sol";
import {Steps} from "../lib/Steps.sol";
import {Batch} from "../lib/matching/Batch.sol";
import {Book} from "../lib/matching/Book.sol";
import {Matching} from "../lib/matching/Matching.sol";
import {Progress} from "../lib/matching/Progress.sol";
import {FillState} from "../lib/matching/Settlement.sol";
import {Actions} from "../types/Actions.sol";
import {Order} from "../types/Order.sol";
import {Rules} from "../types/Rules.sol";
import {FillTotals, FillTotalsLib} from "./FillTotals.sol";
import {Locks} from "./Locks.sol";

/// @notice Exchanges the two tokens of a spot trade, and takes its fees.
/// @dev Nothing here overflows: each amount traded was locked in the vault, which holds less than 2^127 of a token.
abstract contract Fills is Matching {
    /// @notice Sets the market, the taker and the token that each side receives.
    function _openFills(Book storage book, Batch memory batch, Progress memory progress)
        internal
        view
        override
        returns (FillState)
    {
        FillTotals memory totals;
        Order taker = progress.order;
        totals.pair = book.markets[batch.market].pair;
        totals.buyer = totals.seller = book.trader(taker.trader()).owner();
        (totals.bought, totals.paid) = taker.isAsk() ? (batch.quote, batch.base) : (batch.base, batch.quote);
        // Whichever of the two is in quote is set again for each level.
        totals.boughtPerLot = totals.paidPerLot = batch.lotUnits;
        return totals.toState();
    }

    /// @notice Sets what a lot is worth at `price`, in ticks.
    /// @return What it costs the taker's lock: one lot for an ask, `price` atoms for a bid.
    function _enterLevel(FillState fills, Batch memory batch, Order taker, uint256 price)
        internal
        pure
        override
        returns (uint256)
    {
        FillTotals memory totals = FillTotalsLib.fromState()(fills);
        unchecked {
            totals.price = price * batch.tick;
            uint256 fundsPerLot = 1;
            if (taker.isAsk()) totals.boughtPerLot = price * batch.atomUnits;
            else totals.paidPerLot = (fundsPerLot = price) * batch.atomUnits;
            return fundsPerLot;
        }
    }

    /// @notice Pays the maker of one fill, adds the taker's side to the totals, and logs the trade.
    /// @dev A fee comes out of what each side receives. A rebate comes out of the taker's fee, in its token.
    function _settleFill(
        FillState fills,
        Book storage book,
        Batch memory batch,
        uint256 takerId,
        uint256 makerId,
        Order maker,
        uint256 lots
    ) internal override {
        FillTotals memory totals = FillTotalsLib.fromState()(fills);
        unchecked {
            Rules rules = batch.rules;
            uint256 bought = lots * totals.boughtPerLot;
            uint256 takerFee = Fees.charge(bought, rules.takerFee());
            uint256 rebate = Fees.rebate(bought, rules.makerRebate());
            totals.received += bought - takerFee;
            totals.boughtFees += takerFee - rebate;

            uint256 paid = lots * totals.paidPerLot;
            uint256 makerFee = Fees.charge(paid, rules.makerFee());
            totals.spent += paid;
            totals.paidFees += makerFee;
            Locks.exchange(batch, maker.trader(), totals.paid, paid - makerFee, totals.bought, bought, rebate);

            ++totals.trades;
            (totals.amount, totals.isMakerFilled) = (lots * batch.lot, lots == maker.lots());
            if (maker.isAsk()) {
                totals.seller = book.trader(maker.trader()).owner();
                totals.logFill(takerId, makerId, makerId);
            } else {
                totals.buyer = book.trader(maker.trader()).owner();
                totals.logFill(makerId, takerId, makerId);
            }
        }
    }

    /// @notice Pays the taker, once for all its fills of this call.
    function _closeFills(FillState fills, Batch memory batch, Order taker) internal override {
        FillTotals memory totals = FillTotalsLib.fromState()(fills);
        if (totals.trades == 0) return;
        batch.spend(Steps.TAKER);
        Locks.exchange(batch, taker.trader(), totals.bought, totals.received, totals.paid, totals.spent, 0);
        unchecked {
            batch.baseFees += taker.isAsk() ? totals.paidFees : totals.boughtFees;
            batch.quoteFees += taker.isAsk() ? totals.boughtFees : totals.paidFees;
            if (taker.isIn(Actions.MARKET)) batch.marketTrades += totals.trades;
            else batch.limitTrades += totals.trades;
        }
    }

    /// @notice Logs the sum of the taker's fills.
    function _finishTaking(FillState fills, Batch memory batch, Progress memory progress, Result result)
        internal
        override
    {
        FillTotals memory totals = FillTotalsLib.fromState()(fills);
        // A budget order is whole once its money cannot buy another lot.
        bool spent = result == Result.BudgetSpent || progress.funds == 0;
        if (progress.order.isA(Action.MarketBudget) && spent && progress.filled != 0) {
            progress.order = progress.order.minus(progress.order.lots());
        }
        if (progress.filled != 0) {
            emit IOrderBook.OrderFilled(
                totals.pair, progress.id, progress.filled * batch.lot, progress.order.lots() == 0
            );
        }
    }
}
