// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../interfaces/IOrderBook.sol";
import {Result} from "../interfaces/Types.sol";
import {Batch} from "../lib/matching/Batch.sol";
import {Book} from "../lib/matching/Book.sol";
import {Lists} from "../lib/matching/Lists.sol";
import {Order, OrderLib} from "../types/Order.sol";
import {MAX_TICKS} from "../types/Units.sol";
import {Locks} from "./Locks.sol";

/// @notice Ends orders that sit in a list, and knows what they have locked.
library Removal {
    /// @notice Takes an order off the book, unlocks its funds, and logs its end.
    function remove(Book storage book, Batch memory batch, uint256 id, Order order, Result result) internal {
        Lists.unlink(book, batch, id, order);
        Locks.release(batch, order, lockedFor(book, id, order, order.lots()));
        book.setOrder(id, OrderLib.NONE);
        if (order.isStop()) delete book.stopLimits[id];
        emit IOrderBook.OrderClosed(id, result);
    }

    /// @notice What `lots` of a stored order have locked: lots for an ask, atoms for a bid.
    function lockedFor(Book storage book, uint256 id, Order order, uint256 lots) internal view returns (uint256) {
        unchecked {
            return order.isAsk() ? lots : lots * tradingPrice(book, id, order);
        }
    }

    /// @notice A stored order's limit price, or the price that it is funded for.
    function tradingPrice(Book storage book, uint256 id, Order order) internal view returns (uint256) {
        return order.isStop() ? book.stopLimits[id] & MAX_TICKS : order.price();
    }
}
