// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IErrors} from "../interfaces/IErrors.sol";
import {ISequencer} from "../interfaces/ISequencer.sol";
import {Action, Instruction, Stp} from "../interfaces/Types.sol";
import {Actions} from "../types/Actions.sol";
import {BestPrices} from "../types/BestPrices.sol";
import {Order} from "../types/Order.sol";
import {Request, RequestLib} from "../types/Request.sol";
import {Spec} from "../types/Spec.sol";
import {MAX_PAYLOAD, MAX_TICKS, MAX_TIME, ONE} from "../types/Units.sol";
import {AdmissionRules} from "./AdmissionRules.sol";
import {Market, MarketLib} from "./Market.sol";
import {SequencerStorage} from "./SequencerStorage.sol";

/// @notice Checks a new order, locks all that it can spend, and queues it.
library OrderAdmission {
    using Actions for Action;
    using MarketLib for Spec;

    /// @notice The most levels that a `TopN` order may name.
    uint256 internal constant MAX_LEVELS = 50;
    /// @dev The default budget of a buy without a limit: its cost over this many levels, and this much on top.
    uint256 private constant BUDGET_LEVELS = 16;
    uint256 private constant BUDGET_MARGIN_PERCENT = 10;

    function admit(SequencerStorage storage state, address user, Instruction memory order)
        internal
        returns (uint256 id)
    {
        (Market storage market, AdmissionRules admission) = state.trading(order.pair);
        if (order.orderId | order.levels | order.stopPrice | order.expiry != 0 || order.action > Action.PostOnly) {
            _checkConditions(order);
        }
        Request request = order.action == Action.MarketBudget
            ? _fundBudget(state, market, admission, user, order)
            : _fundQuantity(state, market, admission, user, order);
        id = state.queue.push(user, request);
        if (order.clientId != 0) _assignClientId(state, user, order.clientId, id);
    }

    function _checkConditions(Instruction memory order) private view {
        Action action = order.action;
        bool unexpected = order.orderId != 0 || (order.stopPrice != 0 && !action.isStop())
            || (order.levels != 0 && action != Action.TopN) || (order.price != 0 && order.isAsk && !action.hasLimit())
            || (action == Action.MarketBudget && (order.isAsk || order.price != 0));
        require(!unexpected, IErrors.UnexpectedField());
        if (action == Action.TopN) {
            require(order.levels != 0 && order.levels <= MAX_LEVELS, IErrors.InvalidLevels(order.levels, MAX_LEVELS));
        }
        if (order.expiry != 0) {
            // forge-lint: disable-next-line(block-timestamp)
            bool valid = order.expiry > block.timestamp && order.expiry <= MAX_TIME;
            require(valid, IErrors.InvalidExpiry(order.expiry, block.timestamp));
        }
    }

    /// @dev No product overflows: ticks have 40 bits, lots 48, and units at most 111.
    function _fundQuantity(
        SequencerStorage storage state,
        Market storage market,
        AdmissionRules admission,
        address user,
        Instruction memory order
    ) private returns (Request) {
        unchecked {
            Spec spec = admission.spec();
            uint256 stopPrice = order.action.isStop() ? spec.toTicks(order.stopPrice) : 0;
            uint256 price = order.price != 0 || order.action.hasLimit() ? spec.toTicks(order.price) : 0;
            uint256 lots = spec.toLots(order.amount);

            uint256 expected = price != 0 ? price : _expectedPrice(state, spec, order, lots, stopPrice);
            uint256 valuation = expected != 0 ? expected : _markPrice(state, spec);
            if (valuation != 0) market.checkNotional(admission, spec.notionalDown(lots * valuation));

            uint256 trader;
            if (order.isAsk) {
                (trader,) = state.queue.account.lock(user, spec.base(), lots * spec.lotUnits(), 1, 1);
            } else {
                (uint256 least, uint256 most) = price != 0 ? (price, price) : _defaultFunding(market, lots, expected);
                (trader, price) = state.queue.account.lock(user, spec.quote(), lots * spec.atomUnits(), least, most);
            }
            return
                _header(spec, order, trader).withSize(price, lots).withConditions(order.expiry, stopPrice, order.levels);
        }
    }

    /// @dev The part of the budget that is less than an atom could never be spent, so it is not locked.
    function _fundBudget(
        SequencerStorage storage state,
        Market storage market,
        AdmissionRules admission,
        address user,
        Instruction memory order
    ) private returns (Request) {
        Spec spec = admission.spec();
        require(order.amount != 0, IErrors.ZeroAmount());
        uint256 largest = spec.notionalDown(MAX_PAYLOAD);
        require(order.amount <= largest, IErrors.AmountTooLarge(order.amount, largest));
        market.checkNotional(admission, order.amount);
        uint256 atoms = order.amount * ONE / (spec.tick() * spec.lot());
        require(atoms != 0, IErrors.BelowMinNotional(order.amount, spec.notionalDown(1)));

        (uint256 trader,) = state.queue.account.lock(user, spec.quote(), spec.atomUnits(), atoms, atoms);
        return _header(spec, order, trader).withPayload(atoms);
    }

    /// @dev What an order without a limit would trade at, going by the book or its stop price; 0 if neither says.
    function _expectedPrice(
        SequencerStorage storage state,
        Spec spec,
        Instruction memory order,
        uint256 lots,
        uint256 stopPrice
    ) private view returns (uint256 price) {
        if (order.isAsk && stopPrice != 0) return stopPrice;
        uint256 levels = BUDGET_LEVELS;
        if (order.isAsk || order.action == Action.Opponent) levels = 1;
        else if (order.levels != 0 && order.levels < levels) levels = order.levels;
        price = state.orderBook.readAveragePrice(spec.market(), !order.isAsk, lots, levels);
        if (stopPrice > price) price = stopPrice;
    }

    /// @dev In ticks, rounded down; 0 if the market has neither a feed nor a trade.
    function _markPrice(SequencerStorage storage state, Spec spec) private view returns (uint256) {
        (,,, BestPrices prices, uint256 oraclePrice) = state.orderBook.readMarket(spec.market());
        return oraclePrice == 0 ? prices.lastTrade() : Math.min(oraclePrice / spec.tick(), MAX_TICKS);
    }

    /// @dev The range of average prices to lock a buy's funds for. With no price to go by, as much as the trader has
    /// and the market's maximum allows.
    function _defaultFunding(Market storage market, uint256 lots, uint256 expected)
        private
        view
        returns (uint256 least, uint256 most)
    {
        if (expected == 0) return (1, market.highestPrice(lots));
        most = (expected * (100 + BUDGET_MARGIN_PERCENT) + 99) / 100;
        return (expected, most < MAX_TICKS ? most : MAX_TICKS);
    }

    function _header(Spec spec, Instruction memory order, uint256 trader) private pure returns (Request) {
        Stp stp = order.stp;
        if (stp == Stp.Default) {
            stp = order.action == Action.Ioc || order.action == Action.Fok ? Stp.CancelTaker : Stp.CancelMaker;
        }
        return RequestLib.pack(order.action, order.isAsk, stp, spec.market(), trader);
    }

    function _assignClientId(SequencerStorage storage state, address user, uint256 clientId, uint256 id) private {
        uint256 previousId = state.clientIds[user][clientId];
        if (previousId != 0) {
            (Order previous,) = state.find(previousId);
            require(!previous.exists(), IErrors.ClientIdInUse(clientId, previousId));
        }
        state.clientIds[user][clientId] = id;
        emit ISequencer.ClientIdAssigned(user, clientId, id);
    }
}
