// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, Stp} from "../interfaces/Types.sol";
import {MAX_ID, MAX_LOTS, MAX_PAYLOAD, MAX_TICKS, MAX_TIME} from "./Units.sol";

/// @notice A queued request, in one word. `RequestQueued` publishes it as it is.
/// @dev
///     bits   0..3    4      5..6  7         8..23   24..55  56..95  96..143  144..223  224..255
///            action  isAsk  stp   extended  market  trader  price   lots     payload   time
///
///     payload of an order        expiry (32) | stop price (40) | levels (8)
///                 MarketBudget   the budget in atoms
///                 an amendment   target order (40) | ticks a lot that a move locked on top (40)
///                 PriceUpdate    the oracle price with 8 decimals, 0 when the feed is removed
///                 Configure      the market's `Rules`
///
/// A buy always locks `lots * price` atoms: where it has no limit, `price` is the average price that it is funded for.
/// An amendment whose order had already finished has market 0.
///
/// Version 1 of the contracts never sets `extended`. It gives a meaning to a field that the action leaves unused:
///
///     Market, TopN, Opponent     the stop price is the worst price
///     MarketBudget               `price` is the worst price
///     StopMarket                 none is free, so the worst price is in the `WorstPriceSet` log just before
///     PriceUpdate                `lots` is the first block time at which the price fires no stop
///
/// On `Limit`, `Ioc` and the moves it says that the request is in an auction's round. On `Cancel` it makes a clear
/// request, which has a market and no order.
///
/// An amendment has no `stp`. From version 3 on, those two bits tell more kinds of extended request apart:
///
///     Cancel    1   a stranger's removal, which acts only on an order that is void or has expired
///               2   `VoidAll`, which has only a trader
///               3   `CancelAfter`, which has a trader, and the deadline in `lots`
///     a move    1   a replace that adds `lots` to the order
///               2   a replace that takes `lots` off it
///
/// The top-up of such a replace is in atoms, for the whole order. `LARGE_TOP_UP` stands for that many or more: the
/// number is then in the `TopUpLocked` log just before. A replace does not say whether it is in a round.
type Request is uint256;

using RequestLib for Request global;

library RequestLib {
    uint256 internal constant LARGE_TOP_UP = MAX_TICKS;

    uint256 private constant EXTENDED = 128;
    uint256 private constant KIND = 3 << 5;
    uint256 private constant IF_VOID = 1 << 5;
    uint256 private constant VOID_ALL = 2 << 5;
    uint256 private constant CANCEL_AFTER = 3 << 5;
    uint256 private constant GROWS = 1 << 5;
    uint256 private constant SHRINKS = 2 << 5;

    function voidAll(uint256 trader_) internal pure returns (Request) {
        return Request.wrap(uint256(Action.Cancel) | EXTENDED | VOID_ALL | trader_ << 24);
    }

    function cancelAfter(uint256 trader_, uint256 deadline_) internal pure returns (Request) {
        return Request.wrap(uint256(Action.Cancel) | EXTENDED | CANCEL_AFTER | trader_ << 24 | deadline_ << 96);
    }

    /// @notice Packs a request's header, and leaves its other fields zero.
    /// @dev Callers have checked that each value fits its field.
    function pack(Action action_, bool isAsk_, Stp stp_, uint256 market_, uint256 trader_)
        internal
        pure
        returns (Request)
    {
        return Request.wrap(uint256(action_) | (isAsk_ ? 16 : 0) | uint256(stp_) << 5 | market_ << 8 | trader_ << 24);
    }

    function withSize(Request self, uint256 price_, uint256 lots_) internal pure returns (Request) {
        return Request.wrap(Request.unwrap(self) | price_ << 56 | lots_ << 96);
    }

    function withPayload(Request self, uint256 payload_) internal pure returns (Request) {
        return Request.wrap(Request.unwrap(self) | payload_ << 144);
    }

    function withConditions(Request self, uint256 expiry_, uint256 stopPrice_, uint256 levels_)
        internal
        pure
        returns (Request)
    {
        return withPayload(self, expiry_ | stopPrice_ << 32 | levels_ << 72);
    }

    /// @notice Gives an order without a limit the worst price `worst`, which is not 0.
    function withWorstPrice(Request self, uint256 worst) internal pure returns (Request) {
        uint256 field = isA(self, Action.StopMarket) ? 0 : worst << (isA(self, Action.MarketBudget) ? 56 : 176);
        return Request.wrap(Request.unwrap(self) | EXTENDED | field);
    }

    function extended(Request self) internal pure returns (Request) {
        return Request.wrap(Request.unwrap(self) | EXTENDED);
    }

    /// @notice Makes a cancel a stranger's removal.
    function onlyIfVoid(Request self) internal pure returns (Request) {
        return Request.wrap(Request.unwrap(self) | EXTENDED | IF_VOID);
    }

    /// @notice Makes a move a replace, which changes its order's size by `lots`.
    function asReplace(Request self, bool grows_) internal pure returns (Request) {
        return Request.wrap(Request.unwrap(self) | EXTENDED | (grows_ ? GROWS : SHRINKS));
    }

    function withPriceExpiry(Request self, uint256 expiry_) internal pure returns (Request) {
        return Request.wrap(Request.unwrap(self) | EXTENDED | expiry_ << 96);
    }

    function withTarget(Request self, uint256 orderId, uint256 topUp_) internal pure returns (Request) {
        return withPayload(self, orderId | topUp_ << 40);
    }

    function withTime(Request self, uint256 time_) internal pure returns (Request) {
        return Request.wrap(Request.unwrap(self) | (time_ < MAX_TIME ? time_ : MAX_TIME) << 224);
    }

    function action(Request self) internal pure returns (Action) {
        return Action(Request.unwrap(self) & 15);
    }

    function isA(Request self, Action action_) internal pure returns (bool) {
        return Request.unwrap(self) & 15 == uint256(action_);
    }

    /// @notice Whether the request's action is in `family`.
    /// @param family One of the sets in `Actions`.
    function isIn(Request self, uint256 family) internal pure returns (bool) {
        return family >> (Request.unwrap(self) & 15) & 1 != 0;
    }

    /// @notice Whether an amendment is one of those that version 1 has, or a clear request.
    function isPlain(Request self) internal pure returns (bool) {
        return Request.unwrap(self) & KIND == 0;
    }

    /// @notice Whether a cancel or a reduce is a `VoidAll` or a `CancelAfter`.
    function isVoiding(Request self) internal pure returns (bool) {
        return Request.unwrap(self) & VOID_ALL != 0; // The bit that the two share.
    }

    function isCancelAfter(Request self) internal pure returns (bool) {
        return Request.unwrap(self) & KIND == CANCEL_AFTER;
    }

    /// @notice Whether a move is a replace that adds to its order.
    function grows(Request self) internal pure returns (bool) {
        return Request.unwrap(self) & KIND == GROWS;
    }

    /// @notice Returns what a replace leaves of an order that has `orderLots`, which may be nothing.
    function resized(Request self, uint256 orderLots) internal pure returns (uint256) {
        unchecked {
            if (grows(self)) return orderLots + lots(self);
            return orderLots > lots(self) ? orderLots - lots(self) : 0;
        }
    }

    /// @notice Returns the atoms that a plain move has locked.
    function moveTopUp(Request self) internal pure returns (uint256) {
        unchecked {
            return lots(self) * topUp(self);
        }
    }

    /// @notice Returns what a replace has locked, unless `hasLargeTopUp`: lots for an ask, atoms for a bid.
    function replaceTopUp(Request self) internal pure returns (uint256) {
        return isAsk(self) && grows(self) ? lots(self) : topUp(self);
    }

    /// @notice Whether a replace's word has no room for its top-up.
    function hasLargeTopUp(Request self) internal pure returns (bool) {
        return topUp(self) == LARGE_TOP_UP;
    }

    function isAsk(Request self) internal pure returns (bool) {
        return Request.unwrap(self) & 16 != 0;
    }

    function market(Request self) internal pure returns (uint256) {
        return Request.unwrap(self) >> 8 & 0xffff;
    }

    function trader(Request self) internal pure returns (uint256) {
        return Request.unwrap(self) >> 24 & 0xffffffff;
    }

    function price(Request self) internal pure returns (uint256) {
        return Request.unwrap(self) >> 56 & MAX_TICKS;
    }

    function lots(Request self) internal pure returns (uint256) {
        return Request.unwrap(self) >> 96 & MAX_LOTS;
    }

    function payload(Request self) internal pure returns (uint256) {
        return Request.unwrap(self) >> 144 & MAX_PAYLOAD;
    }

    function stopPrice(Request self) internal pure returns (uint256) {
        return Request.unwrap(self) >> 176 & MAX_TICKS;
    }

    /// @notice Returns the worst price of an order that is no stop; 0 is any price.
    function worstPrice(Request self) internal pure returns (uint256) {
        if (Request.unwrap(self) & EXTENDED == 0) return 0;
        return isA(self, Action.MarketBudget) ? price(self) : stopPrice(self);
    }

    function priceExpiry(Request self) internal pure returns (uint256) {
        return lots(self);
    }

    function deadline(Request self) internal pure returns (uint256) {
        return lots(self);
    }

    function levels(Request self) internal pure returns (uint256) {
        return Request.unwrap(self) >> 216 & 0xff;
    }

    function target(Request self) internal pure returns (uint256) {
        return Request.unwrap(self) >> 144 & MAX_ID;
    }

    function topUp(Request self) internal pure returns (uint256) {
        return Request.unwrap(self) >> 184 & MAX_TICKS;
    }

    function time(Request self) internal pure returns (uint256) {
        return Request.unwrap(self) >> 224;
    }
}
