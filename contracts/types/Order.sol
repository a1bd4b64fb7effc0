// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Action} from "../interfaces/Types.sol";
import {Actions} from "./Actions.sol";
import {List} from "./List.sol";
import {Request} from "./Request.sol";
import {MAX_ID, MAX_LOTS, MAX_TICKS, MAX_TIME} from "./Units.sol";

/// @notice An unfinished order, in one word. The zero word is no order: traders are numbered from 1.
/// @dev The low 176 bits match `Request`, so one becomes the other with a mask.
///
///     bits   0..3    4      5..6  7       8..23   24..55  56..95  96..143  144..175  176..215  216..255
///            action  isAsk  stp   traded  market  trader  price   lots     expiry    prev      next
///
/// `price` is that of the level which holds the order: for a waiting stop, its stop price.
/// The `prev` of a level's head and the `next` of its tail mean nothing, so removing either writes no neighbour.
type Order is uint256;

using OrderLib for Order global;

library OrderLib {
    Order internal constant NONE = Order.wrap(0);

    // Bit 7 is left out of both: a request uses it for something else.
    uint256 private constant HEADER = type(uint56).max - 128;
    uint256 private constant TERMS = type(uint176).max - 128;

    /// @notice Returns the order that a request places.
    /// @dev A budget order has no expiry and no quantity; its payload is the budget.
    function from(Request request) internal pure returns (Order) {
        uint256 word = Request.unwrap(request);
        if (request.isA(Action.MarketBudget)) return Order.wrap(word & HEADER | MAX_LOTS << 96);
        return Order.wrap(word & TERMS);
    }

    /// @notice The start of a request that amends this order: its side, market and trader, which lie alike in both.
    function amendment(Order self, Action action_) internal pure returns (Request) {
        return Request.wrap(Order.unwrap(self) & 0xffffffffffff10 | uint256(action_));
    }

    function exists(Order self) internal pure returns (bool) {
        return Order.unwrap(self) != 0;
    }

    function action(Order self) internal pure returns (Action) {
        return Action(Order.unwrap(self) & 15);
    }

    /// @notice Whether the order's action is `action_`.
    /// @dev This and `isIn` read the bits as they are: each use of an enum value would check its range.
    function isA(Order self, Action action_) internal pure returns (bool) {
        return Order.unwrap(self) & 15 == uint256(action_);
    }

    /// @notice Whether the order's action is in `family`.
    /// @param family One of the sets in `Actions`.
    function isIn(Order self, uint256 family) internal pure returns (bool) {
        return family >> (Order.unwrap(self) & 15) & 1 != 0;
    }

    function isStop(Order self) internal pure returns (bool) {
        return Actions.STOPS >> (Order.unwrap(self) & 15) & 1 != 0;
    }

    function isAsk(Order self) internal pure returns (bool) {
        return Order.unwrap(self) & 16 != 0;
    }

    /// @notice Whether the order is of this market and side.
    function isOn(Order self, uint256 market_, bool isAsk_) internal pure returns (bool) {
        return Order.unwrap(self) & 0xffff10 == market_ << 8 | SafeCast.toUint(isAsk_) << 4;
    }

    /// @notice The list that holds this order, or would.
    function list(Order self) internal pure returns (List) {
        unchecked {
            // A stop's list is its side's with both bits flipped.
            return List.wrap((Order.unwrap(self) >> 4 & 1) ^ (Actions.STOPS >> (Order.unwrap(self) & 15) & 1) * 3);
        }
    }

    /// @notice The list that this order takes from.
    function opposite(Order self) internal pure returns (List) {
        return List.wrap(~Order.unwrap(self) >> 4 & 1);
    }

    function cancelsOwnMaker(Order self) internal pure returns (bool) {
        return Order.unwrap(self) & 32 != 0;
    }

    function stopsAtOwnMaker(Order self) internal pure returns (bool) {
        return Order.unwrap(self) & 64 != 0;
    }

    function hasTraded(Order self) internal pure returns (bool) {
        return Order.unwrap(self) & 128 != 0;
    }

    function market(Order self) internal pure returns (uint256) {
        return Order.unwrap(self) >> 8 & 0xffff;
    }

    function trader(Order self) internal pure returns (uint256) {
        return Order.unwrap(self) >> 24 & 0xffffffff;
    }

    function price(Order self) internal pure returns (uint256) {
        return Order.unwrap(self) >> 56 & MAX_TICKS;
    }

    function lots(Order self) internal pure returns (uint256) {
        return Order.unwrap(self) >> 96 & MAX_LOTS;
    }

    function expiry(Order self) internal pure returns (uint256) {
        return Order.unwrap(self) >> 144 & MAX_TIME;
    }

    /// @notice Whether the order has an expiry, and `time` has reached it.
    /// @dev An expiry of 0 wraps to the largest number, which no time reaches.
    function isExpired(Order self, uint256 time) internal pure returns (bool) {
        unchecked {
            return expiry(self) - 1 < time;
        }
    }

    function prev(Order self) internal pure returns (uint256) {
        return Order.unwrap(self) >> 176 & MAX_ID;
    }

    function next(Order self) internal pure returns (uint256) {
        return Order.unwrap(self) >> 216;
    }

    function withAction(Order self, Action action_) internal pure returns (Order) {
        return Order.wrap(Order.unwrap(self) & ~uint256(15) | uint256(action_));
    }

    function withPrice(Order self, uint256 price_) internal pure returns (Order) {
        return Order.wrap(Order.unwrap(self) & ~(MAX_TICKS << 56) | price_ << 56);
    }

    function withLots(Order self, uint256 lots_) internal pure returns (Order) {
        return Order.wrap(Order.unwrap(self) & ~(MAX_LOTS << 96) | lots_ << 96);
    }

    /// @notice Takes `lots_` off the order, which has at least that many.
    function minus(Order self, uint256 lots_) internal pure returns (Order) {
        unchecked {
            return Order.wrap(Order.unwrap(self) - (lots_ << 96));
        }
    }

    function afterFill(Order self, uint256 lots_) internal pure returns (Order) {
        return Order.wrap(Order.unwrap(minus(self, lots_)) | 128);
    }

    function withPrev(Order self, uint256 id) internal pure returns (Order) {
        return Order.wrap(Order.unwrap(self) & ~(MAX_ID << 176) | id << 176);
    }

    function withNext(Order self, uint256 id) internal pure returns (Order) {
        return Order.wrap(Order.unwrap(self) & ~(MAX_ID << 216) | id << 216);
    }
}
