// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Processing} from "../../contracts/book/Processing.sol";
import {Removal} from "../../contracts/book/Removal.sol";
import {IWiredAccount, IWiredOrderBook} from "../../contracts/interfaces/IWiring.sol";
import {Action, InstructionV2} from "../../contracts/interfaces/Types.sol";
import {Batch} from "../../contracts/lib/matching/Batch.sol";
import {Book} from "../../contracts/lib/matching/Book.sol";
import {Progress} from "../../contracts/lib/matching/Progress.sol";
import {QueueBoundsLib} from "../../contracts/lib/queue/QueueBounds.sol";
import {AdmissionRulesLib} from "../../contracts/sequencer/AdmissionRules.sol";
import {OrderAdmission} from "../../contracts/sequencer/OrderAdmission.sol";
import {SequencerStorage} from "../../contracts/sequencer/SequencerStorage.sol";
import {Actions} from "../../contracts/types/Actions.sol";
import {Request} from "../../contracts/types/Request.sol";
import {Spec, SpecLib} from "../../contracts/types/Spec.sol";
import {Proof} from "./support/Proof.sol";

/// @notice What admission locks is exactly what the book later takes the order to have, and covers a limit in full.
/// @dev This contract also answers for the vault and the book: with any grant in the range asked, and any price.
/// @custom:halmos --solver-command "python -m tests.proofs.integers"
contract Locking is Proof, Processing {
    /// @param bound The worst price.
    /// @param granted How many times its unit the vault locks.
    /// @param bookPrice The book's answer to every question about its prices, in ticks.
    struct Terms {
        uint256 price;
        uint256 amount;
        uint256 stopPrice;
        uint256 bound;
        uint256 granted;
        uint40 bookPrice;
    }

    SequencerStorage private _state;
    Book private _book;
    uint256 private _granted;
    uint256 private _bookPrice;
    uint256 private _lockedToken;
    uint256 private _lockedUnits;

    function long_ALimitOrderLocksItsWholeCost(bytes32 pair, bool isAsk, Terms memory terms) external {
        (terms.stopPrice, terms.bound) = (0, 0);
        _check(pair, Action.Limit, isAsk, terms);
    }

    function long_AStopLimitLocksItsWholeCost(bytes32 pair, bool isAsk, Terms memory terms) external {
        _check(pair, Action.StopLimit, isAsk, terms);
    }

    function long_AMarketOrderLocksItsFunds(bytes32 pair, bool isAsk, Terms memory terms) external {
        _check(pair, Action.Market, isAsk, terms);
    }

    function long_AStopMarketLocksItsFunds(bytes32 pair, bool isAsk, Terms memory terms) external {
        _check(pair, Action.StopMarket, isAsk, terms);
    }

    function long_ABudgetLocksItsFunds(bytes32 pair, Terms memory terms) external {
        _check(pair, Action.MarketBudget, false, terms);
    }

    function lock(address, uint256 token, uint256 unit, uint256 atLeast, uint256 atMost)
        external
        returns (uint256 trader, uint256 times)
    {
        times = _granted;
        assume(atLeast <= times);
        assume(times <= atMost);
        unchecked {
            (_lockedToken, _lockedUnits) = (token, unit * times);
        }
        return (1, times);
    }

    function readAveragePrice(uint256, bool, uint256, uint256) external view returns (uint256) {
        return _bookPrice;
    }

    function readAveragePriceUpTo(uint256, uint256, uint256, uint256) external view returns (uint256) {
        return _bookPrice;
    }

    /// @dev A market with neither a trade nor a feed.
    function readMarket(uint256) external pure returns (uint256[5] memory) {}

    function setWorstPrice(uint256, uint256) external {}

    function _check(bytes32 pair, Action action, bool isAsk, Terms memory terms) private {
        // A tick of 0.01 and a lot of 0.001, between tokens of 18 and 6 decimals.
        Spec spec = SpecLib.pack(1, 1, 2, 18, 6, 1e6, 1e5);
        _state.markets[pair].admission = AdmissionRulesLib.pack(spec, false, false, 0);
        _state.orderBook = IWiredOrderBook(address(this));
        _state.queue.bounds = QueueBoundsLib.EMPTY.withAccount(address(this));
        (_granted, _bookPrice) = (terms.granted, terms.bookPrice);

        InstructionV2 memory order;
        (order.pair, order.action, order.isAsk, order.amount) = (pair, action, isAsk, terms.amount);
        (order.price, order.stopPrice, order.worstPrice) = (terms.price, terms.stopPrice, terms.bound);
        uint256 id = OrderAdmission.admit(_state, msg.sender, order);
        uint256 funds = _fundsOnArrival(_state.queue.get(_state.queue.bounds, id));

        unchecked {
            uint256 faults = unless(_lockedToken == (isAsk ? spec.base() : spec.quote()));
            faults |= unless(_lockedUnits == funds * (isAsk ? spec.lotUnits() : spec.atomUnits()));
            if (isAsk) {
                faults |= unless(funds * spec.lot() == terms.amount);
            } else if (Actions.hasLimit(action)) {
                faults |= unless(funds * spec.lot() * spec.tick() == terms.amount * terms.price);
            }
            assert(faults == 0);
        }
    }

    function _fundsOnArrival(Request request) private returns (uint256) {
        Batch memory batch;
        batch.open(IWiredAccount(address(this)));
        (batch.market, batch.requestId, batch.tick) = (1, 1, 1);
        Progress memory progress;
        assert(_processRequest(_book, batch, progress, request, false));
        // The book is empty, so an order either ends at once with its funds untouched, or is stored.
        if (progress.order.isIn(Actions.MARKET)) return progress.funds;
        return Removal.lockedFor(_book, 1, progress.order, progress.order.lots());
    }
}
