// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {ONE} from "./Units.sol";

/// @notice What never changes about a market. Tokens go by the numbers that the vault gave them.
/// @dev
///     bits   0..15   16..31  32..47  48..55         56..63          64..111  112..167
///            market  base    quote   base decimals  quote decimals  tick     lot
type Spec is uint168;

using SpecLib for Spec global;

library SpecLib {
    uint256 internal constant MAX_TICK = type(uint48).max;
    uint256 internal constant MAX_LOT = type(uint56).max;

    /// @notice Packs a market's spec.
    /// @dev The caller has checked that `tick_` and `lot_` fit.
    function pack(
        uint16 market_,
        uint16 base_,
        uint16 quote_,
        uint8 baseDecimals_,
        uint8 quoteDecimals_,
        uint256 tick_,
        uint256 lot_
    ) internal pure returns (Spec) {
        uint256 word = market_ | uint256(base_) << 16 | uint256(quote_) << 32;
        word |= uint256(baseDecimals_) << 48 | uint256(quoteDecimals_) << 56 | tick_ << 64 | lot_ << 112;
        return Spec.wrap(SafeCast.toUint168(word));
    }

    /// @notice The market's number, from 1; 0 for a market that does not exist.
    function market(Spec self) internal pure returns (uint256) {
        return _word(self) & 0xffff;
    }

    function base(Spec self) internal pure returns (uint256) {
        return _word(self) >> 16 & 0xffff;
    }

    function quote(Spec self) internal pure returns (uint256) {
        return _word(self) >> 32 & 0xffff;
    }

    function baseDecimals(Spec self) internal pure returns (uint256) {
        return _word(self) >> 48 & 0xff;
    }

    function quoteDecimals(Spec self) internal pure returns (uint256) {
        return _word(self) >> 56 & 0xff;
    }

    function tick(Spec self) internal pure returns (uint256) {
        return _word(self) >> 64 & MAX_TICK;
    }

    function lot(Spec self) internal pure returns (uint256) {
        return _word(self) >> 112;
    }

    /// @notice Base token units in a lot. Exact by registration, and below 2^130.
    function lotUnits(Spec self) internal pure returns (uint256) {
        unchecked {
            return lot(self) * 10 ** baseDecimals(self) / ONE;
        }
    }

    /// @notice Quote token units in an atom. Exact by registration, and below 2^111.
    function atomUnits(Spec self) internal pure returns (uint256) {
        unchecked {
            return tick(self) * lot(self) * 10 ** quoteDecimals(self) / (ONE * ONE);
        }
    }

    function _word(Spec self) private pure returns (uint256) {
        return Spec.unwrap(self);
    }
}
