// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Action, InstructionV2} from "../interfaces/Types.sol";
import {Conversions} from "../lib/Conversions.sol";
import {Spec} from "../types/Spec.sol";
import {MAX_TICKS} from "../types/Units.sol";
import {AdmissionRules} from "./AdmissionRules.sol";
import {Market, MarketLib} from "./Market.sol";
import {SequencerStorage} from "./SequencerStorage.sol";

/// @notice Values a buy by quantity that names neither a limit nor a budget, and says what average price to fund.
/// @dev The book may be an attacker's at this moment, so it sets no limit: it only sizes a lock, within the worst price.
library BuyFunding {
    using Conversions for Spec;

    /// @dev The buy must afford its cost over this many levels. At any price, it locks this much on top.
    uint256 private constant LEVELS = 16;
    uint256 private constant MARGIN_PERCENT = 10;

    /// @notice Returns the least and the most average price to lock funds for, and checks the notional limits.
    /// @param worst In ticks. `MAX_TICKS` is any price, and is funded for what the book suggests.
    /// @return least The average price that the trader must afford.
    /// @return most The one to lock funds for, as far as the balance goes.
    function priceBounds(
        SequencerStorage storage state,
        Market storage market,
        InstructionV2 memory order,
        uint256 lots,
        uint256 stopPrice,
        uint256 worst
    ) internal view returns (uint256 least, uint256 most) {
        AdmissionRules admission = market.admission;
        Spec spec = admission.spec();
        uint256 expected = _expectedPrice(state, spec, order, lots, stopPrice, worst);

        uint256 notional = spec.notionalDown(lots * expected);
        if (expected == 0 || notional < admission.minNotional()) {
            // Asks beyond the worst price count here, so that naming one never makes an order too small.
            uint256 atAnyPrice = _expectedPrice(state, spec, order, lots, stopPrice, MAX_TICKS);
            uint256 valuation = atAnyPrice != 0 ? atAnyPrice : state.markPrice(spec);
            if (valuation != 0) MarketLib.checkMinimum(admission, spec.notionalDown(lots * valuation));
            if (atAnyPrice == 0) notional = spec.notionalDown(lots * valuation);
        }
        market.checkMaximum(admission, notional);

        most = (expected * (100 + MARGIN_PERCENT) + 99) / 100;
        if (expected == 0 || worst != MAX_TICKS) {
            most = Math.max(most, admission.hasMaxNotional() ? market.highestPrice(lots) : MAX_TICKS);
        }
        return (Math.max(expected, 1), Math.min(most, worst));
    }

    /// @notice Returns the average price of the buy's lots among the asks up to `worst`, and no less than its stop
    /// price; 0 if there is neither.
    function _expectedPrice(
        SequencerStorage storage state,
        Spec spec,
        InstructionV2 memory order,
        uint256 lots,
        uint256 stopPrice,
        uint256 worst
    ) private view returns (uint256) {
        uint256 levels = LEVELS;
        if (order.action == Action.Opponent) levels = 1;
        else if (order.levels != 0 && order.levels < levels) levels = order.levels;
        uint256 average = state.orderBook.readAveragePriceUpTo(spec.market(), lots, levels, worst);
        return Math.max(average, Math.min(stopPrice, worst));
    }
}
