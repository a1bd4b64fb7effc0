// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IRouter} from "../interfaces/IRouter.sol";
import {IWiredAccount, IWiredOrderBook} from "../interfaces/IWiring.sol";
import {Conversions} from "../lib/Conversions.sol";
import {BalanceLib} from "../types/Balance.sol";
import {Spec} from "../types/Spec.sol";
import {MAX_LOTS, MAX_PAYLOAD, ONE} from "../types/Units.sol";

/// @notice A market's tokens and its `Spec`, which is cut in two so that all of it fits two slots.
struct CachedMarket {
    address base;
    uint96 specLow;
    address quote;
    uint72 specHigh;
}

/// @notice What the Router must know about a market, and the order that an input pays for there.
library RouterMarkets {
    function read(IWiredAccount account, IWiredOrderBook book, bytes32 pair)
        internal
        view
        returns (address base, address quote, Spec spec)
    {
        uint256 market = book.readMarketNumber(pair);
        (, spec,,,) = book.readMarket(market);
        (,, base, quote) = account.getMarketNames(market);
    }

    function store(CachedMarket storage self, address base, address quote, Spec spec) internal {
        // forge-lint: disable-next-line(unsafe-typecast)
        (self.base, self.specLow) = (base, uint96(Spec.unwrap(spec)));
        // forge-lint: disable-next-line(unsafe-typecast)
        (self.quote, self.specHigh) = (quote, uint72(Spec.unwrap(spec) >> 96));
    }

    /// @notice Reads a market from the cache.
    /// @return base Zero if the market is not cached.
    function load(CachedMarket storage self) internal view returns (address base, address quote, Spec spec) {
        uint168 low = self.specLow;
        base = self.base;
        if (base != address(0)) (quote, spec) = (self.quote, Spec.wrap(low | uint168(self.specHigh) << 96));
    }

    /// @notice The whole lots in `units` of the base token, as many as one order can hold.
    function lotsIn(Spec spec, uint256 units) internal pure returns (uint256) {
        uint256 lotUnits = spec.lotUnits();
        require(units >= lotUnits, IRouter.SwapTooSmall(lotUnits));
        return Math.min(units / lotUnits, MAX_LOTS);
    }

    /// @notice `units` of the quote token as a budget: rounded down to 8 decimals, and as much as one order can hold.
    function budgetIn(Spec spec, uint256 units) internal pure returns (uint256) {
        unchecked {
            uint256 budget = Math.min(units, BalanceLib.MAX_HOLDINGS) * ONE / 10 ** spec.quoteDecimals();
            return Math.min(budget, Conversions.notionalDown(spec, MAX_PAYLOAD));
        }
    }
}
