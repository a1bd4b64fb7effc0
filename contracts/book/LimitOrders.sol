// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Batch} from "../lib/matching/Batch.sol";
import {Book} from "../lib/matching/Book.sol";
import {Phase, Progress} from "../lib/matching/Progress.sol";
import {ASKS, BIDS} from "../types/List.sol";
import {Order} from "../types/Order.sol";
import {Locks} from "./Locks.sol";
import {SpotSettlement} from "./SpotSettlement.sol";
import {Rounds} from "./auctions/Rounds.sol";

/// @notice The short way into the book, for the orders that usually rest without taking.
abstract contract LimitOrders is SpotSettlement {
    /// @notice Takes in hand an order that can rest at its own price, or any order in an auction's round. Most do not
    /// cross, and go straight to their level; the others go through `_beginOrder`.
    /// @param funds What it has locked, which is at least what it needs: lots for an ask, atoms for a bid.
    function _beginLimit(
        Book storage book,
        Batch memory batch,
        Progress memory progress,
        uint256 id,
        Order order,
        uint256 funds
    ) internal {
        uint256 price = order.price();
        if (batch.schedule.exists()) {
            Rounds.enter(book, batch, id, order);
        } else if (order.isAsk() ? price <= batch.prices.best(BIDS) : _reachesAsks(batch, price)) {
            return _beginOrder(book, batch, progress, id, order, funds, 0, 0);
        }
        unchecked {
            if (!order.isAsk()) Locks.release(batch, order, funds - order.lots() * price);
        }
        (progress.id, progress.order, progress.phase) = (id, order, Phase.Resting);
    }

    function _reachesAsks(Batch memory batch, uint256 price) private pure returns (bool) {
        unchecked {
            // With no ask, the subtraction wraps to a number that no price passes.
            return batch.prices.best(ASKS) - 1 < price;
        }
    }
}
