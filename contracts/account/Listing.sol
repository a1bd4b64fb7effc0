// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IERC20Metadata} from "@openzeppelin/contracts/token/ERC20/extensions/IERC20Metadata.sol";
import {IErrors} from "../interfaces/IErrors.sol";
import {MarketParams} from "../interfaces/Types.sol";
import {SpecLib} from "../types/Spec.sol";
import {ONE} from "../types/Units.sol";

/// @notice What a new market's tokens, tick and lot must satisfy.
library Listing {
    uint256 private constant MAX_EXPONENT = 12;

    function defaultParams() internal pure returns (MarketParams memory params) {
        params.tick = ONE / 100;
        params.minNotional = ONE;
        params.makerFeeBps = 5;
        params.takerFeeBps = 10;
    }

    function decimalsOf(address token) internal view returns (uint8) {
        (bool ok, bytes memory answer) = token.staticcall(abi.encodeCall(IERC20Metadata.decimals, ()));
        require(ok && answer.length == 32 && abi.decode(answer, (uint256)) <= 18, IErrors.UnsupportedToken(token));
        return abi.decode(answer, (uint8));
    }

    /// @notice The decimals of a unit of 10 to the `exponent` tokens.
    function scaledDecimalsOf(address token, uint256 exponent) internal view returns (uint8) {
        require(exponent <= MAX_EXPONENT, IErrors.ExponentTooLarge(MAX_EXPONENT));
        // forge-lint: disable-next-line(unsafe-typecast)
        return decimalsOf(token) + uint8(exponent); // Small, as just checked.
    }

    /// @notice Returns `lot` if it keeps every amount and notional whole, or for 0 the smallest power of ten that does.
    function exactLot(uint256 tick, uint256 lot, uint256 baseDecimals, uint256 quoteDecimals)
        internal
        pure
        returns (uint256)
    {
        require(
            tick != 0 && tick <= SpecLib.MAX_TICK && lot <= SpecLib.MAX_LOT,
            IErrors.InvalidTickOrLot(SpecLib.MAX_TICK, SpecLib.MAX_LOT)
        );
        if (lot != 0) {
            require(_isExact(tick, lot, baseDecimals, quoteDecimals), IErrors.InexactTickOrLot(tick, lot));
            return lot;
        }
        // Ends by 10^16, which is exact for any tick and fits the field.
        lot = 1;
        while (!_isExact(tick, lot, baseDecimals, quoteDecimals)) lot *= 10;
        return lot;
    }

    function _isExact(uint256 tick, uint256 lot, uint256 baseDecimals, uint256 quoteDecimals)
        private
        pure
        returns (bool)
    {
        return lot * 10 ** baseDecimals % ONE == 0 && tick * lot * 10 ** quoteDecimals % (ONE * ONE) == 0;
    }
}
