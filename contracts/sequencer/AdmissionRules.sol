// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Spec} from "../types/Spec.sol";

/// @notice All that the Sequencer must read about a market to admit a plain order, in one word.
/// @dev
///     bits   0..167  168         169                  170            171..255
///            spec    cancel-only has a max notional   has auctions   min notional
type AdmissionRules is uint256;

using AdmissionRulesLib for AdmissionRules global;

library AdmissionRulesLib {
    uint256 internal constant MAX_MIN_NOTIONAL = 2 ** 85 - 1;

    /// @notice Packs the word of a market without auctions.
    /// @dev The caller has checked that `minNotional_` fits.
    function pack(Spec spec_, bool cancelOnly, bool hasMax, uint256 minNotional_)
        internal
        pure
        returns (AdmissionRules)
    {
        uint256 flags = (cancelOnly ? 1 : 0) | (hasMax ? 2 : 0);
        return AdmissionRules.wrap(Spec.unwrap(spec_) | flags << 168 | minNotional_ << 171);
    }

    function spec(AdmissionRules self) internal pure returns (Spec) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return Spec.wrap(uint168(AdmissionRules.unwrap(self))); // Drops the other fields.
    }

    function isCancelOnly(AdmissionRules self) internal pure returns (bool) {
        return AdmissionRules.unwrap(self) & 2 ** 168 != 0;
    }

    function hasMaxNotional(AdmissionRules self) internal pure returns (bool) {
        return AdmissionRules.unwrap(self) & 2 ** 169 != 0;
    }

    /// @notice Whether the market trades in rounds, or has an opening that is yet to be cleared.
    function hasAuctions(AdmissionRules self) internal pure returns (bool) {
        return AdmissionRules.unwrap(self) & 2 ** 170 != 0;
    }

    function withAuctions(AdmissionRules self, bool has) internal pure returns (AdmissionRules) {
        return AdmissionRules.wrap(AdmissionRules.unwrap(self) & ~uint256(2 ** 170) | (has ? 2 ** 170 : 0));
    }

    function minNotional(AdmissionRules self) internal pure returns (uint256) {
        return AdmissionRules.unwrap(self) >> 171;
    }
}
