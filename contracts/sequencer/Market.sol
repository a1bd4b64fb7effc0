// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "../interfaces/IErrors.sol";
import {Conversions} from "../lib/Conversions.sol";
import {Order} from "../types/Order.sol";
import {Rules} from "../types/Rules.sol";
import {Schedule} from "../types/Schedule.sol";
import {Spec} from "../types/Spec.sol";
import {MAX_TICKS, ONE} from "../types/Units.sol";
import {AdmissionRules} from "./AdmissionRules.sol";

/// @notice A market as the Sequencer knows it. An order reads the first slot only, unless there is a maximum or an
/// auction.
/// @param rules The latest that were queued, which the book may not have reached yet.
struct Market {
    AdmissionRules admission;
    uint256 maxNotional;
    Rules rules;
    address feed;
    uint32 maxAge;
    Schedule schedule;
}

using MarketLib for Market global;

/// @notice The checks on an order's notional, shared by every way into the queue.
library MarketLib {
    using Conversions for Spec;

    /// @notice Whether a request queued now is in an auction's round.
    function isInRound(Market storage self) internal view returns (bool) {
        // forge-lint: disable-next-line(block-timestamp)
        return self.schedule.roundEnd(block.timestamp) != 0;
    }

    /// @notice The highest price, in ticks, at which `lots` stay within the maximum notional.
    function highestPrice(Market storage self, uint256 lots) internal view returns (uint256) {
        AdmissionRules admission = self.admission;
        Spec spec = admission.spec();
        uint256 maximum = self.maxNotional;
        if (maximum == 0 || maximum >= spec.notionalDown(lots * MAX_TICKS)) return MAX_TICKS;
        checkMaximum(self, admission, spec.notionalDown(lots));
        uint256 price = maximum * ONE / (lots * spec.tick() * spec.lot());
        return price == 0 ? 1 : price;
    }

    function checkMinimum(AdmissionRules admission, uint256 notional) internal pure {
        if (notional < admission.minNotional()) revert IErrors.BelowMinNotional(notional, admission.minNotional());
    }

    /// @notice Reverts if an amendment takes an order below the minimum notional.
    /// @dev One that has traded is exempt, since a fill that the trader has yet to see must not fail their whole call.
    function checkNoNewDust(AdmissionRules admission, Order order, uint256 notional) internal pure {
        uint256 minimum = admission.minNotional();
        if (
            notional < minimum && !order.hasTraded()
                && admission.spec().notionalDown(order.lots() * order.price()) >= minimum
        ) {
            revert IErrors.BelowMinNotional(notional, minimum);
        }
    }

    /// @notice Reverts if `notional` is above the market's maximum.
    /// @param admission The market's, which the caller has read already.
    function checkMaximum(Market storage self, AdmissionRules admission, uint256 notional) internal view {
        if (admission.hasMaxNotional() && notional > self.maxNotional) {
            revert IErrors.AboveMaxNotional(notional, self.maxNotional);
        }
    }
}
