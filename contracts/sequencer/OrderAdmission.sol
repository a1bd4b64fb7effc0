// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IErrors} from "../interfaces/IErrors.sol";
import {ISequencer} from "../interfaces/ISequencer.sol";
import {Action, InstructionV2, Stp} from "../interfaces/Types.sol";
import {Conversions} from "../lib/Conversions.sol";
import {Actions} from "../types/Actions.sol";
import {Order} from "../types/Order.sol";
import {Request, RequestLib} from "../types/Request.sol";
import {Spec} from "../types/Spec.sol";
import {MAX_PAYLOAD, MAX_TICKS, MAX_TIME, ONE} from "../types/Units.sol";
import {AdmissionRules} from "./AdmissionRules.sol";
import {BuyFunding} from "./BuyFunding.sol";
import {Market, MarketLib} from "./Market.sol";
import {SequencerStorage} from "./SequencerStorage.sol";

/// @notice Checks a new order, locks all that it can spend, and queues it.
/// @dev No product overflows: ticks have 40 bits, lots 48, and a lot or an atom at most 127 in token units.
library OrderAdmission {
    using Actions for Action;
    using Conversions for Spec;

    /// @notice The most levels that a `TopN` order may name.
    uint256 internal constant MAX_LEVELS = 50;
    /// @notice How far beyond its stop price a stop-market order trades, unless it names a worst price.
    uint256 internal constant STOP_SLIPPAGE_PERCENT = 10;

    function admit(SequencerStorage storage state, address user, InstructionV2 memory order)
        internal
        returns (uint256 id)
    {
        (Market storage market, AdmissionRules admission) = state.tradableMarket(order.pair);
        Action action = order.action;
        uint256 conditions = order.orderId | order.levels | order.stopPrice | order.expiry | order.worstPrice;
        if (conditions != 0 || action > Action.PostOnly) _checkConditions(order);

        Request request;
        if (admission.hasAuctions() && market.isInRound()) {
            require(action <= Action.Ioc, IErrors.MarketInAuction(order.pair));
            request = _fundWithLimit(state, market, admission, user, order).extended();
        } else if (action.hasLimit()) {
            request = _fundWithLimit(state, market, admission, user, order);
        } else if (action == Action.MarketBudget) {
            request = _fundBudget(state, market, admission, user, order);
        } else {
            request = _fundWithoutLimit(state, market, admission, user, order);
        }
        id = state.queue.push(user, request);
        if (order.clientId != 0) _assignClientId(state, user, order.clientId, id);
    }

    function _checkConditions(InstructionV2 memory order) private view {
        Action action = order.action;
        bool unexpected = order.orderId != 0 || (order.stopPrice != 0 && !action.isStop())
            || (order.levels != 0 && action != Action.TopN)
            || (action.hasLimit() ? order.worstPrice != 0 : order.price != 0 && order.isAsk)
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

    function _fundWithLimit(
        SequencerStorage storage state,
        Market storage market,
        AdmissionRules admission,
        address user,
        InstructionV2 memory order
    ) private returns (Request) {
        unchecked {
            Spec spec = admission.spec();
            uint256 stopPrice = order.action == Action.StopLimit ? spec.toTicks(order.stopPrice) : 0;
            uint256 price = spec.toTicks(order.price);
            uint256 lots = spec.toLots(order.amount);
            uint256 notional = spec.notionalDown(lots * price);
            MarketLib.checkMinimum(admission, notional);

            uint256 trader;
            if (order.isAsk) {
                state.checkSellMaximum(market, admission, lots, price);
                (trader,) = state.lock(user, spec.base(), lots * spec.lotUnits(), 1, 1);
            } else {
                market.checkMaximum(admission, notional);
                (trader,) = state.lock(user, spec.quote(), lots * spec.atomUnits(), price, price);
            }
            return _header(spec, order, trader).withSize(price, lots).withConditions(order.expiry, stopPrice, 0);
        }
    }

    function _fundWithoutLimit(
        SequencerStorage storage state,
        Market storage market,
        AdmissionRules admission,
        address user,
        InstructionV2 memory order
    ) private returns (Request request) {
        unchecked {
            Spec spec = admission.spec();
            uint256 stopPrice = order.action == Action.StopMarket ? spec.toTicks(order.stopPrice) : 0;
            uint256 price = _ticksOrZero(spec, order.price);
            uint256 lots = spec.toLots(order.amount);
            uint256 worst = _ticksOrZero(spec, order.worstPrice);
            if (worst == 0 && stopPrice != 0) worst = _defaultWorstPrice(order.isAsk, stopPrice, price);

            uint256 trader;
            if (order.isAsk) {
                _checkSell(state, market, admission, lots, stopPrice);
                (trader,) = state.lock(user, spec.base(), lots * spec.lotUnits(), 1, 1);
            } else {
                uint256 most = worst == 0 ? MAX_TICKS : worst;
                if (price == 0) {
                    (price, most) = BuyFunding.priceBounds(state, market, order, lots, stopPrice, most);
                } else {
                    MarketLib.checkMinimum(admission, spec.notionalDown(lots * price));
                    most = price = Math.min(price, most);
                    market.checkMaximum(admission, spec.notionalDown(lots * price));
                }
                (trader, price) = state.lock(user, spec.quote(), lots * spec.atomUnits(), price, most);
            }

            request = _header(spec, order, trader).withSize(price, lots);
            request = request.withConditions(order.expiry, stopPrice, order.levels);
            if (worst != 0) request = request.withWorstPrice(worst);
            if (stopPrice != 0) {
                state.orderBook.setWorstPrice(state.queue.bounds.nextId(), worst);
                emit ISequencer.WorstPriceSet(state.queue.bounds.nextId(), worst * spec.tick());
            }
        }
    }

    /// @notice Checks a `MarketBudget` order, and locks its budget.
    /// @dev The part of the budget that is less than an atom could never be spent, so it is not locked.
    function _fundBudget(
        SequencerStorage storage state,
        Market storage market,
        AdmissionRules admission,
        address user,
        InstructionV2 memory order
    ) private returns (Request request) {
        Spec spec = admission.spec();
        require(order.amount != 0, IErrors.ZeroAmount());
        uint256 largest = spec.notionalDown(MAX_PAYLOAD);
        require(order.amount <= largest, IErrors.AmountTooLarge(order.amount, largest));
        uint256 worst = _ticksOrZero(spec, order.worstPrice);
        MarketLib.checkMinimum(admission, order.amount);
        market.checkMaximum(admission, order.amount);
        uint256 atoms = order.amount * ONE / (spec.tick() * spec.lot());
        require(atoms != 0, IErrors.BelowMinNotional(order.amount, spec.notionalDown(1)));

        (uint256 trader,) = state.lock(user, spec.quote(), spec.atomUnits(), atoms, atoms);
        request = _header(spec, order, trader).withPayload(atoms);
        if (worst != 0) request = request.withWorstPrice(worst);
    }

    /// @notice Checks a sell without a limit against the notional limits.
    /// @dev It is valued at its stop price, else the best bid, else the mark price, if there is any.
    function _checkSell(
        SequencerStorage storage state,
        Market storage market,
        AdmissionRules admission,
        uint256 lots,
        uint256 price
    ) private view {
        Spec spec = admission.spec();
        if (price == 0) price = state.orderBook.readAveragePrice(spec.market(), false, 1, 1);
        if (price == 0) price = state.markPrice(spec);
        if (price == 0) return;
        MarketLib.checkMinimum(admission, spec.notionalDown(lots * price));
        state.checkSellMaximum(market, admission, lots, price);
    }

    /// @notice Returns the worst price of a stop-market order that names none.
    /// @dev Rounded to a tick in the trader's favour. A buy that names a higher price to fund has accepted that price.
    function _defaultWorstPrice(bool isAsk, uint256 stopPrice, uint256 fundedPrice) private pure returns (uint256) {
        uint256 slippage = stopPrice * STOP_SLIPPAGE_PERCENT / 100;
        return isAsk ? stopPrice - slippage : Math.max(Math.min(stopPrice + slippage, MAX_TICKS), fundedPrice);
    }

    function _ticksOrZero(Spec spec, uint256 price) private pure returns (uint256) {
        return price == 0 ? 0 : spec.toTicks(price);
    }

    function _header(Spec spec, InstructionV2 memory order, uint256 trader) private pure returns (Request) {
        Stp stp = order.stp;
        if (stp == Stp.Default) {
            stp = order.action == Action.Ioc || order.action == Action.Fok ? Stp.CancelTaker : Stp.CancelMaker;
        }
        return RequestLib.pack(order.action, order.isAsk, stp, spec.market(), trader);
    }

    function _assignClientId(SequencerStorage storage state, address user, uint256 clientId, uint256 id) private {
        uint256 previousId = state.clientIds[user][clientId];
        if (previousId != 0) {
            (Order previous,) = state.findOrder(previousId);
            require(!previous.exists(), IErrors.ClientIdInUse(clientId, previousId));
        }
        state.clientIds[user][clientId] = id;
        emit ISequencer.ClientIdAssigned(user, clientId, id);
    }
}
