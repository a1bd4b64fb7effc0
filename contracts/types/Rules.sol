// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {IErrors} from "../interfaces/IErrors.sol";
import {BPS} from "./Units.sol";

/// @notice The parameters that matching reads, in basis points. They change only through the queue.
/// @dev At most one of the maker's fee and rebate is set.
///
///     bits   0..7       8..15         16..23     24..39  40..55
///            maker fee  maker rebate  taker fee  band    matcher share
type Rules is uint56;

using RulesLib for Rules global;

library RulesLib {
    uint256 internal constant MAX_FEE_BPS = 100;

    /// @notice Packs the rules, and reverts if one is out of range.
    /// @dev The only way to make `Rules`, so no market ever holds a fee above the cap or an unfunded rebate.
    function checked(int256 makerFeeBps, uint256 takerFeeBps, uint256 bandBps, uint256 matcherShareBps)
        internal
        pure
        returns (Rules)
    {
        require(takerFeeBps <= MAX_FEE_BPS, IErrors.FeeAboveCap(MAX_FEE_BPS));
        require(makerFeeBps >= -SafeCast.toInt256(takerFeeBps), IErrors.RebateAboveTakerFee(takerFeeBps));
        require(makerFeeBps <= SafeCast.toInt256(MAX_FEE_BPS), IErrors.FeeAboveCap(MAX_FEE_BPS));
        require(bandBps < BPS, IErrors.BandTooWide(BPS - 1));
        require(matcherShareBps <= BPS, IErrors.ShareTooLarge(BPS));
        uint256 maker = makerFeeBps < 0 ? SafeCast.toUint256(-makerFeeBps) << 8 : SafeCast.toUint256(makerFeeBps);
        return from(maker | takerFeeBps << 16 | bandBps << 24 | matcherShareBps << 40);
    }

    /// @notice Reads back the payload of a `Configure` request.
    function from(uint256 payload) internal pure returns (Rules) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return Rules.wrap(uint56(payload)); // The payload was a `Rules`.
    }

    /// @notice The rules of an auction, where both sides pay the taker's fee.
    function forAuction(Rules self) internal pure returns (Rules) {
        return from(word(self) & ~uint256(0xffff) | takerFee(self));
    }

    function word(Rules self) internal pure returns (uint256) {
        return Rules.unwrap(self);
    }

    function makerFee(Rules self) internal pure returns (uint256) {
        return word(self) & 0xff;
    }

    function makerRebate(Rules self) internal pure returns (uint256) {
        return word(self) >> 8 & 0xff;
    }

    /// @notice The maker's fee as the ABI shows it: negative for a rebate.
    function signedMakerFee(Rules self) internal pure returns (int256) {
        unchecked {
            return int256(makerFee(self)) - int256(makerRebate(self));
        }
    }

    function takerFee(Rules self) internal pure returns (uint256) {
        return word(self) >> 16 & 0xff;
    }

    function band(Rules self) internal pure returns (uint256) {
        return word(self) >> 24 & 0xffff;
    }

    function matcherShare(Rules self) internal pure returns (uint256) {
        return word(self) >> 40;
    }
}
