// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, Result, Stp} from "../../contracts/interfaces/Types.sol";
import {Steps} from "../../contracts/lib/Steps.sol";
import {Batch} from "../../contracts/lib/matching/Batch.sol";
import {Book} from "../../contracts/lib/matching/Book.sol";
import {Lists} from "../../contracts/lib/matching/Lists.sol";
import {Progress} from "../../contracts/lib/matching/Progress.sol";
import {FillState} from "../../contracts/lib/matching/Settlement.sol";
import {Sweep} from "../../contracts/lib/matching/Sweep.sol";
import {Order, OrderLib} from "../../contracts/types/Order.sol";
import {RequestLib} from "../../contracts/types/Request.sol";
import {Proof} from "./support/Proof.sol";

/// @notice The sweep does as its settlement says, also in the ways that spot's never asks for. This one rejects one
/// maker, and cuts the fills to a cap on their total, at which it stops the taker.
/// @custom:halmos --solver-timeout-branching 20s
contract Sweeping is Proof, Sweep {
    uint256 private constant PRICE = 100;
    uint256 private constant MAKERS = 3;
    uint256 private constant MAKER_LOTS = 4;
    uint256 private constant TAKER = 9;

    Book private _book;
    uint256 private _rejected;
    uint256 private _room;
    uint256[MAKERS + 1] private _filled;
    Result[MAKERS + 1] private _removedAs;

    function check_TheSweepObeysEachKindOfAnswer(uint8 example) external {
        if (example == 0) _check({lots: 8, cap: 8, rejected: 1});
        else if (example == 1) _check({lots: 7, cap: 12, rejected: 2});
        else if (example == 2) _check({lots: 12, cap: 6, rejected: 0});
        else if (example == 3) _check({lots: 12, cap: 4, rejected: 0});
        else _check({lots: 1, cap: 0, rejected: 0});
    }

    function long_TheSweepObeysItsSettlement(uint8 lots, uint8 cap, uint8 rejected) external {
        assume(lots != 0);
        _check(lots, cap, rejected);
    }

    /// @dev A maker's id is also its trader's number. `rejected` may name none of them.
    function _check(uint8 lots, uint8 cap, uint8 rejected) private {
        (_room, _rejected) = (cap, rejected);
        Batch memory batch;
        (batch.steps, batch.market, batch.tick, batch.hasPrices) = (Steps.PER_CALL, 1, 1, true);
        for (uint256 id = 1; id <= MAKERS; ++id) {
            Lists.link(_book, batch, id, _order(true, id, MAKER_LOTS), 0);
        }
        Progress memory progress;
        (progress.order, progress.limit) = (_order(false, TAKER, lots), PRICE);

        bool whole = _canFillWhole(_book, batch, progress, PRICE);
        (bool done, Result result) = _sweep(_book, batch, progress, FillState.wrap(0));

        (uint256 left, Result expected) = _assertMakers(lots, cap);
        assert(done && result == expected && whole == (left == 0));
        assert(progress.order.lots() == left && progress.filled == lots - left);
    }

    /// @notice Meets each maker in turn, and compares what should become of it with what did.
    function _assertMakers(uint256 left, uint256 room) private view returns (uint256, Result result) {
        for (uint256 id = 1; id <= MAKERS; ++id) {
            bool met = left != 0 && result == Result.Ok;
            if (met && id == _rejected) {
                assert(_removedAs[id] == Result.Underfunded && _filled[id] == 0);
                continue;
            }
            uint256 wanted = met ? _min(MAKER_LOTS, left) : 0;
            uint256 fill = _min(wanted, room);
            if (fill < wanted) result = Result.PriceBand;
            (left, room) = (left - fill, room - fill);
            assert(_removedAs[id] == Result.Ok && _filled[id] == fill && _book.order(id).lots() == MAKER_LOTS - fill);
        }
        return (left, result);
    }

    function _order(bool isAsk, uint256 trader, uint256 lots) private pure returns (Order) {
        return OrderLib.from(RequestLib.pack(Action.Limit, isAsk, Stp.CancelMaker, 1, trader).withSize(PRICE, lots));
    }

    function _min(uint256 a, uint256 b) private pure returns (uint256) {
        return a < b ? a : b;
    }

    // The settlement

    function _checkMaker(FillState, Order maker, uint256) internal view override returns (Result) {
        return maker.trader() == _rejected ? Result.Underfunded : Result.Ok;
    }

    function _checkTaker(FillState, Order, uint256) internal view override returns (Result) {
        return _room == 0 ? Result.PriceBand : Result.Ok;
    }

    function _cutFill(FillState, Order maker, uint256 wanted) internal view override returns (bool, uint256) {
        return (_room < _min(maker.lots(), wanted), _room);
    }

    function _openPreview(Book storage, Batch memory, Order taker) internal pure override returns (FillState) {
        return FillState.wrap(taker.lots());
    }

    function _previewFill(FillState takerLots, Order maker) internal view override returns (bool, uint256) {
        return (FillState.unwrap(takerLots) > _room, maker.trader() == _rejected ? 0 : maker.lots());
    }

    function _settleFill(FillState, Book storage, Batch memory, uint256, uint256 makerId, Order, uint256 lots)
        internal
        override
    {
        _filled[makerId] += lots;
        _room -= lots;
    }

    function _removeOrder(Book storage book, Batch memory batch, uint256 id, Order order, Result result)
        internal
        override
    {
        Lists.unlink(book, batch, id, order);
        _removedAs[id] = result;
    }

    function _takerLots(FillState, Progress memory, Order taker, uint256)
        internal
        pure
        override
        returns (uint256, Result)
    {
        return (taker.lots(), Result.Ok);
    }

    function _fokMaxMakers() internal pure override returns (uint256) {
        return MAKERS;
    }

    // What this settlement has no use for

    function _hasLapsed(Book storage, uint256, Order, uint256) internal pure override returns (bool) {}
    function _lapseResult(Book storage, uint256, Order, uint256) internal pure override returns (Result) {}
    function _openFills(Book storage, Batch memory, Progress memory) internal pure override returns (FillState) {}
    function _enterLevel(FillState, Batch memory, Order, uint256) internal pure override returns (uint256) {}
    function _closeFills(FillState, Batch memory, Order) internal override {}
    function _finishTaking(FillState, Batch memory, Progress memory, Result) internal override {}
    function _fundsToRest(Order) internal pure override returns (uint256) {}
    function _release(Batch memory, Order, uint256) internal override {}
}
