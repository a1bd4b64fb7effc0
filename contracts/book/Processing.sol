// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../interfaces/IOrderBook.sol";
import {Action, Result} from "../interfaces/Types.sol";
import {Steps} from "../lib/Steps.sol";
import {Batch} from "../lib/matching/Batch.sol";
import {Book, MarketRecord} from "../lib/matching/Book.sol";
import {Phase, Progress} from "../lib/matching/Progress.sol";
import {Voids} from "../lib/matching/Voids.sol";
import {Actions} from "../types/Actions.sol";
import {Order, OrderLib} from "../types/Order.sol";
import {Request} from "../types/Request.sol";
import {RulesLib} from "../types/Rules.sol";
import {Amendments} from "./Amendments.sol";
import {Stops} from "./Stops.sol";
import {Rounds} from "./auctions/Rounds.sol";

/// @notice One request, from its start through the last stop that it fires.
/// @dev Nothing on this path calls a token or an oracle, reads the block, or reverts, bar a matcher's false claim.
abstract contract Processing is Stops, Amendments {
    /// @notice Begins a request, or with `resuming` goes on with it, until it is finished or the steps run out.
    function _processRequest(
        Book storage book,
        Batch memory batch,
        Progress memory progress,
        Request request,
        bool resuming
    ) internal returns (bool finished) {
        if (!resuming) batch.spend(Steps.REQUEST);
        // These cannot pause, and leave the mark price as it is, so they fire no stop. An amendment with no market is
        // of an order that had finished.
        if (request.isIn(Actions.REMOVALS) || request.market() == 0) {
            if (request.isVoiding()) Voids.process(book, batch, request);
            else _cancelOrReduce(book, batch, request);
            return true;
        }
        batch.loadPrices(book);
        if (!resuming || progress.phase == Phase.Evicting) _start(book, batch, progress, request);
        return _advance(book, batch, progress);
    }

    /// @notice Does the part of a request that cannot pause, and leaves the rest in `progress`.
    function _start(Book storage book, Batch memory batch, Progress memory progress, Request request) private {
        progress.highMark = 0;
        if (request.isIn(Actions.ORDERS)) {
            Voids.catchUp(book, batch, request.trader());
            Order order = OrderLib.from(request);
            if (order.isIn(Actions.MAKERS) || batch.schedule.exists()) {
                return _beginLimit(book, batch, progress, batch.requestId, order, _funds(request));
            }
            if (order.isStop()) return _beginStop(book, batch, progress, order, request.stopPrice());
            _beginOrder(
                book, batch, progress, batch.requestId, order, _funds(request), request.levels(), request.worstPrice()
            );
        } else if (request.isIn(Actions.MOVES)) {
            _move(book, batch, progress, request);
        } else {
            _setParameter(book, batch, request);
        }
    }

    /// @notice Sweeps and rests the order in hand, and then each stop that is due, until the steps run out.
    function _advance(Book storage book, Batch memory batch, Progress memory progress) private returns (bool finished) {
        while (true) {
            if (progress.phase == Phase.Taking) _take(book, batch, progress);
            Phase phase = progress.phase;
            if (phase == Phase.Resting ? !_rest(book, batch, progress) : phase != Phase.Idle) return false;

            if (!batch.prices.hasStops()) return true;
            uint256 stop = _nextDueStop(book, batch, progress);
            if (stop == 0) return true;
            if (batch.steps <= 0) return false;
            // The claim was about the request's own order.
            batch.claimedTail = 0;
            _fireStop(book, batch, progress, stop);
        }
    }

    /// @notice Puts a queued oracle price, or queued fees and band, in force.
    function _setParameter(Book storage book, Batch memory batch, Request request) private {
        batch.spend(Steps.STOP);
        emit IOrderBook.RequestProcessed(batch.requestId, Result.Ok);
        MarketRecord storage record = book.markets[batch.market];
        if (request.isA(Action.PriceUpdate)) {
            // forge-lint: disable-next-line(unsafe-typecast)
            (record.oraclePrice, record.oracleExpiry) = (uint128(request.payload()), uint128(request.priceExpiry()));
            emit IOrderBook.OraclePriceSet(record.pair, request.payload());
        } else {
            batch.leaveMarket(book);
            batch.rules = Rounds.configure(book, batch.market, RulesLib.from(request.payload()));
        }
    }

    /// @notice Returns what the Sequencer locked for a new order: lots for an ask, atoms for a bid.
    function _funds(Request request) private pure returns (uint256) {
        if (request.isAsk()) return request.lots();
        unchecked {
            return request.isA(Action.MarketBudget) ? request.payload() : request.lots() * request.price();
        }
    }
}
