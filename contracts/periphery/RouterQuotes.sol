// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {IErrors} from "../interfaces/IErrors.sol";
import {IRouter} from "../interfaces/IRouter.sol";
import {IWiredOrderBook, IWiredSequencer} from "../interfaces/IWiring.sol";
import {Conversions} from "../lib/Conversions.sol";
import {Fees} from "../lib/Fees.sol";
import {Steps} from "../lib/Steps.sol";
import {BestPrices} from "../types/BestPrices.sol";
import {Level} from "../types/Level.sol";
import {ASKS, BIDS, List} from "../types/List.sol";
import {Order} from "../types/Order.sol";
import {Rules} from "../types/Rules.sol";
import {Schedule} from "../types/Schedule.sol";
import {Spec} from "../types/Spec.sol";
import {BPS, MAX_LOTS, MAX_TICKS, ONE} from "../types/Units.sol";
import {RouterMarkets} from "./RouterMarkets.sol";

/// @notice A swap's order on its way through the book.
/// @param hasVoids Whether the book is of version 3 or later.
/// @param funds What it has left to spend: lots for a sell, atoms for a buy.
/// @param lots How many more it may trade.
/// @param limit The worst price that the band allows, in ticks.
struct SwapQuote {
    bytes32 pair;
    bool isAsk;
    uint256 maxSteps;
    bool hasVoids;
    Spec spec;
    Rules rules;
    BestPrices prices;
    uint256 oraclePrice;
    uint256 funds;
    uint256 lots;
    uint256 limit;
    int256 steps;
    uint256 amountOut;
    uint256 amountUsed;
}

/// @notice Works out a swap without making it, by the rules of `OrderAdmission`, `Matching`, `Sweep` and `Fills`.
library RouterQuotes {
    using RouterMarkets for Spec;

    /// @notice Walks the book as a swap of `amountIn` would, and reverts where the swap would.
    /// @param self Has its `pair`, `isAsk`, `maxSteps` and `hasVoids` set, and gets its `amountOut` and `amountUsed`.
    function run(SwapQuote memory self, IWiredSequencer sequencer, IWiredOrderBook book, uint256 amountIn)
        internal
        view
    {
        uint256 market = book.readMarketNumber(self.pair);
        (, self.spec, self.rules, self.prices, self.oraclePrice) = book.readMarket(market);
        self.steps = Steps.within(self.maxSteps) - Steps.MARKET - Steps.REQUEST;
        _admit(self, sequencer, amountIn, _clearOpening(self, book, market));

        List list = self.isAsk ? BIDS : ASKS;
        uint256 price = self.prices.best(list);
        self.limit = _bandEdge(self, price);
        while (price != 0 && !list.isBetter(self.limit, price) && _wanted(self, price) != 0) {
            Level level = book.readLevel(list.key(market, price));
            _takeLevel(self, book, level, price);
            price = level.next();
        }
    }

    /// @notice Counts the steps of clearing the market's opening, if the swap would be the first request after it. An
    /// opening whose clearing would change the book is refused, and so is any other auction.
    /// @return isOpening Whether there is such an opening.
    function _clearOpening(SwapQuote memory self, IWiredOrderBook book, uint256 market)
        private
        view
        returns (bool isOpening)
    {
        (Schedule schedule,,, uint256 iocs) = book.readAuction(market);
        if (!schedule.exists()) return false;
        self.steps -= Steps.ROUND + Steps.ROUND_IOC * SafeCast.toInt256(iocs);
        uint256 ask = self.prices.best(ASKS);
        // forge-lint: disable-next-line(block-timestamp)
        bool isSettled = schedule.roundEnd(block.timestamp) == 0 && (ask == 0 || self.prices.best(BIDS) < ask);
        if (iocs != 0) isSettled = isSettled && self.hasVoids && self.steps > 0 && !book.readHasOpenIocs(market);
        require(isSettled, IErrors.MarketInAuction(self.pair));
        return true;
    }

    /// @notice Sizes the swap's order, and reverts if the Sequencer would refuse it.
    /// @param isOpening If so, admission takes no price from the book.
    function _admit(SwapQuote memory self, IWiredSequencer sequencer, uint256 amountIn, bool isOpening) private view {
        Spec spec = self.spec;
        uint256 notional;
        bool valued = true;
        if (self.isAsk) {
            self.funds = self.lots = spec.lotsIn(amountIn);
            uint256 price = isOpening ? 0 : self.prices.best(BIDS);
            if (price == 0) price = _markPrice(self);
            (notional, valued) = (Conversions.notionalDown(spec, self.lots * price), price != 0);
        } else {
            notional = spec.budgetIn(amountIn);
            (self.funds, self.lots) = (notional * ONE / (spec.tick() * spec.lot()), MAX_LOTS);
        }

        (uint256 minimum, uint256 maximum, bool cancelOnly,,) = sequencer.getAdmission(self.pair);
        require(!cancelOnly, IErrors.CancelOnly(self.pair));
        if (!valued) return;
        require(self.isAsk || notional != 0, IErrors.ZeroAmount());
        require(notional >= minimum, IErrors.BelowMinNotional(notional, minimum));
        require(maximum == 0 || notional <= maximum, IErrors.AboveMaxNotional(notional, maximum));
        require(self.funds != 0, IErrors.BelowMinNotional(notional, Conversions.notionalDown(spec, 1)));
    }

    function _takeLevel(SwapQuote memory self, IWiredOrderBook book, Level level, uint256 price) private view {
        for (uint256 id = level.head(); _wanted(self, price) != 0;) {
            require(self.steps > 0, IRouter.TooMuchWork(self.maxSteps));
            self.steps -= Steps.MAKER;
            (Order maker,) = book.locateOrder(id);
            bool hasLapsed = maker.isExpired(block.timestamp) || (self.hasVoids && book.readIsVoid(id));
            if (!hasLapsed) _fill(self, Math.min(maker.lots(), _wanted(self, price)), price);
            if (id == level.tail()) return;
            id = maker.next();
        }
    }

    /// @notice Adds one fill to the quote.
    /// @dev The fee is rounded for each maker.
    function _fill(SwapQuote memory self, uint256 lots, uint256 price) private pure {
        (uint256 base, uint256 quote) = (lots * self.spec.lotUnits(), lots * price * self.spec.atomUnits());
        (uint256 paid, uint256 bought) = self.isAsk ? (base, quote) : (quote, base);
        self.amountUsed += paid;
        self.amountOut += bought - Fees.charge(bought, self.rules.takerFee());
        self.funds -= self.isAsk ? lots : lots * price;
        self.lots -= lots;
    }

    function _wanted(SwapQuote memory self, uint256 price) private pure returns (uint256) {
        return self.isAsk ? self.lots : Math.min(self.funds / price, self.lots);
    }

    function _markPrice(SwapQuote memory self) private pure returns (uint256) {
        if (self.oraclePrice == 0) return self.prices.lastTrade();
        return Math.min(self.oraclePrice / self.spec.tick(), MAX_TICKS);
    }

    /// @notice Returns the worst price, in ticks, that the price band allows.
    /// @dev Rounded towards the reference price: the oracle's, else the best level's, even if its orders have lapsed.
    function _bandEdge(SwapQuote memory self, uint256 best) private pure returns (uint256) {
        (uint256 band, uint256 tick) = (self.rules.band(), self.spec.tick());
        if (band == 0) return self.isAsk ? 1 : MAX_TICKS;
        uint256 referencePrice = self.oraclePrice == 0 ? best * tick : self.oraclePrice;
        if (self.isAsk) return Math.ceilDiv(referencePrice * (BPS - band), BPS * tick);
        return referencePrice * (BPS + band) / (BPS * tick);
    }
}
