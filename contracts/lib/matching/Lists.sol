// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "../../interfaces/IErrors.sol";
import {Level, LevelLib} from "../../types/Level.sol";
import {List} from "../../types/List.sol";
import {Order} from "../../types/Order.sol";
import {MAX_TICKS} from "../../types/Units.sol";
import {Steps} from "../Steps.sol";
import {Batch} from "./Batch.sol";
import {Book} from "./Book.sol";

/// @notice The doubly linked lists: levels by price, and the orders of each level by arrival.
library Lists {
    /// @dev How far a hint that names an emptied or too distant level is followed back before it is given up.
    uint256 private constant HINT_HOPS = 4;

    /// @notice Adds `order` at the tail of its level, which is made if need be.
    /// @param cursor A live level before the order's, reached by an earlier attempt; or 0.
    /// @return linked False if the steps ran out during the search; try again from `reached`.
    function link(Book storage book, Batch memory batch, uint256 id, Order order, uint256 cursor)
        internal
        returns (bool linked, uint256 reached)
    {
        List list = order.list();
        uint256 price = order.price();
        uint256 key = list.key(batch.market, price);
        Level level = book.level(key);
        uint256 tail = level.tail();

        if (tail != 0) {
            book.setOrder(tail, book.order(tail).withNext(id));
        } else {
            uint256 next;
            (cursor, next) = _search(book, batch, list, price, cursor);
            if (next != 0 && list.isBetter(next, price)) return (false, cursor);
            _join(book, batch, list, cursor, price);
            if (next != 0) _setPrev(book, list.key(batch.market, next), price);
            level = LevelLib.between(cursor, next, id);
        }

        if (batch.claimedTail != 0) {
            require(batch.claimedTail == tail, IErrors.WrongTail(batch.claimedTail, tail));
        }
        batch.spend(Steps.LINK);
        book.setOrder(id, order.withPrev(tail));
        book.setLevel(key, level.withTail(id).plusOrder(order.lots()));
        return (true, 0);
    }

    /// @notice Takes `order` out of its level, and the level out of its list if that empties it.
    /// @dev The order's own slot is left to the caller.
    function unlink(Book storage book, Batch memory batch, uint256 id, Order order) internal {
        batch.spend(Steps.UNLINK);
        List list = order.list();
        uint256 key = list.key(batch.market, order.price());
        Level level = book.level(key).minus(order.lots(), 1);

        if (id == level.head()) {
            if (id == level.tail()) {
                _dropLevel(book, batch, list, order.price(), level);
                level = level.withTail(0);
            } else {
                level = level.withHead(order.next());
            }
        } else if (id == level.tail()) {
            level = level.withTail(order.prev());
        } else {
            book.setOrder(order.prev(), book.order(order.prev()).withNext(order.next()));
            book.setOrder(order.next(), book.order(order.next()).withPrev(order.prev()));
        }
        book.setLevel(key, level);
    }

    /// @notice Takes `lots`, fewer than it has, off a linked order, which keeps its place.
    function shrink(Book storage book, Batch memory batch, uint256 id, Order order, uint256 lots) internal {
        uint256 key = order.list().key(batch.market, order.price());
        book.setLevel(key, book.level(key).minus(lots, 0));
        book.setOrder(id, order.minus(lots));
    }

    function levelAt(Book storage book, Batch memory batch, List list, uint256 price) internal view returns (Level) {
        return book.level(list.key(batch.market, price));
    }

    /// @notice Walks to the two neighbours between which `price` belongs, from the hint if that is further on than
    /// `cursor`.
    /// @dev So a hint can shorten the walk, but can never undo the progress of an earlier call.
    function _search(Book storage book, Batch memory batch, List list, uint256 price, uint256 cursor)
        private
        view
        returns (uint256 prev, uint256 next)
    {
        // Useless hints cost steps too, so a search that begins with any left passes at least one level.
        bool mustWalk = batch.steps > 0;
        prev = _hintedLevel(book, batch, list, price);
        if (cursor != 0 && (prev == 0 || list.isBetter(prev, cursor))) prev = cursor;

        int256 walked = 0;
        next = prev == 0 ? batch.prices.best(list) : levelAt(book, batch, list, prev).next();
        while (next != 0 && list.isBetter(next, price) && (mustWalk || batch.steps > 0)) {
            mustWalk = false;
            if (batch.firstNewId | batch.mustFinish != 0 && (walked += Steps.WALK) > Steps.INSTANT_SEARCH) break;
            batch.spend(Steps.WALK);
            prev = next;
            next = levelAt(book, batch, list, next).next();
        }
    }

    /// @notice Returns the price of a live level before `price` that the hint leads to, or 0.
    /// @dev Any such level is a correct place to start from.
    function _hintedLevel(Book storage book, Batch memory batch, List list, uint256 price)
        private
        view
        returns (uint256 hint)
    {
        hint = batch.takeHint() / batch.tick;
        if (hint > MAX_TICKS) return 0;
        for (uint256 hops = 0; hint != 0 && hops < HINT_HOPS; ++hops) {
            Level level = levelAt(book, batch, list, hint);
            if (level.isLive() && list.isBetter(hint, price)) return hint;
            batch.spend(Steps.WALK);
            hint = level.prev();
        }
        return 0;
    }

    function _dropLevel(Book storage book, Batch memory batch, List list, uint256 price, Level level) private {
        batch.loadPrices(book);
        uint256 prev = price == batch.prices.best(list) ? 0 : level.prev();
        _join(book, batch, list, prev, level.next());
        if (prev != 0 && level.next() != 0) _setPrev(book, list.key(batch.market, level.next()), prev);
    }

    /// @notice Makes `next` follow `prev`, or lead the list if `prev` is 0.
    function _join(Book storage book, Batch memory batch, List list, uint256 prev, uint256 next) private {
        if (prev == 0) {
            batch.prices = batch.prices.withBest(list, next);
        } else {
            uint256 key = list.key(batch.market, prev);
            book.setLevel(key, book.level(key).withNext(next));
        }
    }

    function _setPrev(Book storage book, uint256 key, uint256 prev) private {
        book.setLevel(key, book.level(key).withPrev(prev));
    }
}
