// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../interfaces/IOrderBook.sol";
import {FillState} from "../lib/matching/Settlement.sol";

/// @notice What one taker's fills in one call have in common, and what they add up to. Amounts are in token units.
/// @param buyer With the three fields after it, the data of the next `Trade`; see `logFill`. One of `buyer` and `seller`
/// is the taker throughout.
/// @param bought The token that the taker receives.
/// @param paid The token that the makers receive.
/// @param received What the taker gets, after its fees.
/// @param spent What the taker's lock has paid.
struct FillTotals {
    address buyer;
    address seller;
    uint256 price;
    uint256 amount;
    bool isMakerFilled;
    bytes32 pair;
    uint256 bought;
    uint256 paid;
    uint256 boughtPerLot;
    uint256 paidPerLot;
    uint256 received;
    uint256 spent;
    uint256 boughtFees;
    uint256 paidFees;
    uint256 trades;
}

using FillTotalsLib for FillTotals global;

/// @notice Logs a fill, and converts to and from the `FillState` that the sweep carries for spot's settlement.
library FillTotalsLib {
    /// @notice Emits `IOrderBook.Trade`, and then the maker's `IOrderBook.OrderFilled`, straight from the first fields.
    /// @dev Encoding them anew would be a fifth of a fill's computing.
    ///
    ///     self    + 32     + 64    + 96     + 128
    ///     buyer | seller | price | amount | isMakerFilled
    ///     [ Trade ...................... ]
    ///                             [ OrderFilled ........ ]
    function logFill(FillTotals memory self, uint256 buyId, uint256 sellId, uint256 makerId) internal {
        (bytes32 trade, bytes32 filled, bytes32 pair) =
            (IOrderBook.Trade.selector, IOrderBook.OrderFilled.selector, self.pair);
        assembly ("memory-safe") {
            log4(self, 128, trade, pair, buyId, sellId)
            log3(add(self, 96), 64, filled, pair, makerId)
        }
    }

    /// @notice Returns the address of `self`, for the sweep to pass back.
    function toState(FillTotals memory self) internal pure returns (FillState state) {
        assembly ("memory-safe") {
            state := self
        }
    }

    /// @notice Returns the function that undoes `toState`.
    /// @dev A function that is declared to return a struct first allocates an empty one. So the identity function is
    /// passed off as one, and the optimizer removes the call.
    function fromState() internal pure returns (function(FillState) internal pure returns (FillTotals memory) cast) {
        function(FillState) internal pure returns (FillState) identity = _identity;
        assembly ("memory-safe") {
            cast := identity
        }
    }

    function _identity(FillState state) private pure returns (FillState) {
        return state;
    }
}
