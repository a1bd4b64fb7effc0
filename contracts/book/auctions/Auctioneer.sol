// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "../../interfaces/IErrors.sol";
import {IOrderBook} from "../../interfaces/IOrderBook.sol";
import {IWiredAccount} from "../../interfaces/IWiring.sol";
import {Result} from "../../interfaces/Types.sol";
import {Steps} from "../../lib/Steps.sol";
import {Batch} from "../../lib/matching/Batch.sol";
import {Auction, Book, MarketRecord, Stage} from "../../lib/matching/Book.sol";
import {Order} from "../../types/Order.sol";
import {ScheduleLib} from "../../types/Schedule.sol";
import {BookState} from "../BookState.sol";
import {Removal} from "../Removal.sol";
import {RoundFills} from "./RoundFills.sol";
import {RoundPricing} from "./RoundPricing.sol";
import {Rounds} from "./Rounds.sol";

/// @notice Clears auctions' rounds. It is the OrderBook's own code, kept apart for size: the OrderBook makes it, and
/// runs it on its own storage by `delegatecall`.
contract Auctioneer is BookState {
    address private immutable ORDER_BOOK = msg.sender;

    /// @notice Goes on with the clearing of the market's round, which has ended.
    /// @return done False if the steps ran out first.
    /// @return stepsLeft What remains of `steps`.
    /// @return trades How many it made.
    function clear(uint256 market, int256 steps, address matcher, IWiredAccount vault)
        external
        returns (bool done, int256 stepsLeft, uint256 trades)
    {
        require(address(this) == ORDER_BOOK, IErrors.Unauthorized(msg.sender));
        Book storage book = _book;
        Batch memory batch;
        batch.matcher = matcher;
        batch.open(vault);
        batch.enterMarket(book, market);
        batch.loadPrices(book);
        (batch.steps, batch.time) = (steps, book.markets[market].dueAt);

        Auction memory auction = book.auctions[market];
        done = _advance(book, batch, auction);
        book.auctions[market] = auction;
        batch.close(book);
        if (done) _finish(book, market);
        // Charged last, so that the smallest allowance still makes progress.
        return (done, batch.steps - Steps.ROUND, batch.limitTrades);
    }

    function _advance(Book storage book, Batch memory batch, Auction memory auction) private returns (bool done) {
        if (auction.stage == Stage.Open) {
            RoundPricing.begin(book, batch, auction);
            auction.stage = Stage.Pricing;
        }
        if (auction.stage == Stage.Pricing) {
            if (!RoundPricing.advance(book, batch, auction)) return false;
            bytes32 pair = book.markets[batch.market].pair;
            emit IOrderBook.RoundCleared(pair, batch.time, auction.price * batch.tick, auction.lots * batch.lot);
            auction.stage = Stage.Filling;
        }
        if (auction.stage == Stage.Filling) {
            if (!RoundFills.advance(book, batch, auction)) return false;
            auction.stage = Stage.Cancelling;
        }
        if (!_cancelIocs(book, batch, auction)) return false;
        (auction.stage, auction.iocs, auction.iocsEnded, auction.price) = (Stage.Open, 0, 0, 0);
        return true;
    }

    /// @notice Cancels what is left of the round's `Ioc` orders, in the order of their ids.
    /// @dev Those that were filled or cancelled are gone already.
    function _cancelIocs(Book storage book, Batch memory batch, Auction memory auction) private returns (bool done) {
        for (; auction.iocsEnded < auction.iocs; ++auction.iocsEnded) {
            if (batch.steps <= 0) return false;
            batch.spend(Steps.ROUND_IOC);
            uint256 id = book.iocs[batch.market][auction.iocsEnded];
            Order order = book.order(id);
            if (!order.exists()) continue;
            batch.spend(Steps.MAKER - Steps.UNLINK);
            Result lapse = RoundPricing.lapseAtEnd(book, batch, id, order);
            Removal.remove(book, batch, id, order, lapse == Result.Ok ? Result.NoLiquidity : lapse);
        }
        return true;
    }

    /// @notice Marks the round as cleared, and opens the market if that was its only auction.
    /// @dev After its opening, a market without rounds forgets its schedule, and so costs no more than any other.
    function _finish(Book storage book, uint256 market) private {
        MarketRecord storage record = book.markets[market];
        record.dueAt = 0;
        if (record.schedule.roundSeconds() != 0) return;
        record.schedule = ScheduleLib.NONE;
        Rounds.configure(book, market, book.auctions[market].rules);
        _sequencer.endAuctions(record.pair);
    }
}

library AuctioneerCalls {
    /// @notice Clears the round of the batch's market, if that ended before the request in hand was queued.
    /// @return done False if the steps ran out first.
    function clearIfDue(Auctioneer auctioneer, Book storage book, Batch memory batch) internal returns (bool done) {
        MarketRecord storage record = book.markets[batch.market];
        if (record.dueAt == 0 || batch.time < record.dueAt) return true;

        // The Auctioneer starts from storage, and leaves its work there.
        batch.leaveMarket(book);
        batch.hasPrices = false;
        uint256 selector = uint32(Auctioneer.clear.selector);
        (uint256 market, int256 steps, uint256 trades) = (batch.market, batch.steps, 0);
        (address matcher, IWiredAccount vault) = (batch.matcher, batch.transfers.account);
        assembly ("memory-safe") {
            let data := mload(0x40)
            mstore(data, selector)
            mstore(add(data, 32), market)
            mstore(add(data, 64), steps)
            mstore(add(data, 96), matcher)
            mstore(add(data, 128), vault)
            // It fails only for want of gas.
            if iszero(delegatecall(gas(), auctioneer, add(data, 28), 132, data, 96)) { revert(0, 0) }
            done := mload(data)
            steps := mload(add(data, 32))
            trades := mload(add(data, 64))
        }
        (batch.steps, batch.schedule) = (steps, record.schedule);
        unchecked {
            batch.limitTrades += trades;
        }
    }
}
