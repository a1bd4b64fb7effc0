// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Result} from "../interfaces/Types.sol";
import {Batch} from "../lib/matching/Batch.sol";
import {Book} from "../lib/matching/Book.sol";
import {Progress} from "../lib/matching/Progress.sol";
import {FillState} from "../lib/matching/Settlement.sol";
import {Voids} from "../lib/matching/Voids.sol";
import {Order} from "../types/Order.sol";
import {Fills} from "./Fills.sol";
import {Locks} from "./Locks.sol";
import {Removal} from "./Removal.sol";

/// @notice Spot's answers to `Settlement`. Every order has locked all that it can spend, so a maker is never rejected
/// and a fill never cut, and a taker stops only where its funds end.
/// @dev `Fills` settles the trades. `Progress.funds` counts lots for an ask, and atoms for a bid.
abstract contract SpotSettlement is Fills {
    /// @notice A fill-or-kill order that meets more makers than this, tradable or not, is killed.
    uint256 internal constant FOK_MAX_MAKERS = 200;

    // Who may fill, and how much

    function _hasLapsed(Book storage book, uint256 id, Order order, uint256 time)
        internal
        view
        override
        returns (bool)
    {
        return order.isExpired(time) || Voids.isVoid(book, id, order, time);
    }

    function _lapseResult(Book storage book, uint256 id, Order order, uint256 time)
        internal
        view
        override
        returns (Result)
    {
        return Voids.isVoid(book, id, order, time) ? Result.Cancelled : Result.Expired;
    }

    function _takerLots(FillState, Progress memory progress, Order taker, uint256 price)
        internal
        pure
        override
        returns (uint256 lots, Result ifNone)
    {
        return (taker.isAsk() ? progress.funds : progress.funds / price, Result.BudgetSpent);
    }

    function _checkMaker(FillState, Order, uint256) internal pure override returns (Result) {
        return Result.Ok;
    }

    function _checkTaker(FillState, Order, uint256) internal pure override returns (Result) {
        return Result.Ok;
    }

    function _cutFill(FillState, Order, uint256) internal pure override returns (bool isCut, uint256 lots) {
        return (false, 0);
    }

    // Fill-or-kill

    function _fokMaxMakers() internal pure override returns (uint256) {
        return FOK_MAX_MAKERS;
    }

    function _openPreview(Book storage, Batch memory, Order) internal pure override returns (FillState) {
        return FillState.wrap(0);
    }

    function _previewFill(FillState, Order maker) internal pure override returns (bool stopsTaker, uint256 lots) {
        return (false, maker.lots());
    }

    // Locked funds

    function _fundsToRest(Order order) internal pure override returns (uint256) {
        unchecked {
            return order.isAsk() ? order.lots() : order.lots() * order.price();
        }
    }

    function _release(Batch memory batch, Order order, uint256 funds) internal override {
        Locks.release(batch, order, funds);
    }

    function _removeOrder(Book storage book, Batch memory batch, uint256 id, Order order, Result result)
        internal
        override
    {
        Removal.remove(book, batch, id, order, result);
    }
}
