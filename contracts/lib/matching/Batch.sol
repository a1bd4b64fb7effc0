// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IRouter} from "../../interfaces/IRouter.sol";
import {IWiredAccount} from "../../interfaces/IWiring.sol";
import {BalanceLib} from "../../types/Balance.sol";
import {BestPrices} from "../../types/BestPrices.sol";
import {Rules} from "../../types/Rules.sol";
import {Schedule} from "../../types/Schedule.sol";
import {Spec} from "../../types/Spec.sol";
import {BPS} from "../../types/Units.sol";
import {Steps} from "../Steps.sol";
import {TransferBuffer, Transfers} from "../Transfers.sol";
import {Uint256Slice} from "../Uint256Slice.sol";
import {Book, MarketRecord} from "./Book.sol";

/// @notice The working memory of one call: the request in hand, and its market, unpacked.
/// @param steps What is left of the call's allowance. Work that has begun may overdraw it, by a bounded amount.
/// @param time When the request in hand was queued: the only clock.
/// @param hints The caller's unkeyed list, if any: one for each request of the call. `claims` is the same for tails.
/// @param hint The hint that an unkeyed list gives the request in hand. Where it is 0, a keyed one is sought.
/// @param keyedHints Those after the last that was found. `IOrderBook.processBounded` gives the keys.
/// @param firstNewId The first request that this same call queued; 0 if it queued none.
/// @param isStrict Whether the call reverts if some of its requests cannot be reached, or were never issued.
/// @param mustFinish How many requests the call must finish, or else revert; 0 if it may stop anywhere.
/// @param knownSpec That of a market that trades continuously, if the Sequencer had it at hand.
/// @param firedStop The id of the order that is being linked, if it is a fired stop; 0 if it is the request's own.
/// @param schedule Zero unless the request in hand is in a round, once any earlier round has been cleared.
/// @param hasPrices Whether `prices` and `rules` have been read. Most cancels and reduces need neither.
/// @param marketsSeen A bit for each market that the call has paid steps for. Those past 255 pay at every entry.
/// @param baseFees What the settlement has taken in the base token since `leaveMarket` last booked the fees.
/// @param quoteFees The same in the quote token.
struct Batch {
    int256 steps;
    uint256 requestId;
    uint256 time;
    Uint256Slice hints;
    Uint256Slice claims;
    uint256 hint;
    Uint256Slice keyedHints;
    uint256 firstNewId;
    bool isStrict;
    uint256 mustFinish;
    Spec knownSpec;
    uint256 firedStop;
    uint256 claimedTail;
    uint256 limitTrades;
    uint256 marketTrades;
    address matcher;
    TransferBuffer transfers;
    uint256 marketsSeen;
    uint256 market;
    Schedule schedule;
    bool hasPrices;
    BestPrices prices;
    Rules rules;
    uint256 tick;
    uint256 lot;
    uint256 base;
    uint256 quote;
    uint256 lotUnits;
    uint256 atomUnits;
    uint256 baseFees;
    uint256 quoteFees;
}

using BatchLib for Batch global;

library BatchLib {
    using Transfers for TransferBuffer;

    uint256 private constant FIRST_BIT = 1;
    uint256 private constant FIRED_STOP_KEY = 2 ** 40;
    uint256 private constant NEW_REQUEST_KEY = 2 ** 41;

    /// @notice Readies the batch for a call: its steps, its matcher and its buffer of balance changes.
    /// @dev An allowance or a matcher that the caller has set stands.
    function open(Batch memory self, IWiredAccount account) internal view {
        if (self.steps == 0) self.steps = Steps.PER_CALL;
        if (self.matcher == address(0)) self.matcher = msg.sender;
        self.transfers.open(account);
    }

    /// @notice Stores the current market, and sends the remaining balance changes to the vault.
    function close(Batch memory self, Book storage book) internal {
        leaveMarket(self, book);
        self.transfers.send();
    }

    function spend(Batch memory self, int256 steps) internal pure {
        unchecked {
            self.steps -= steps;
        }
    }

    /// @notice Reverts if the call has to finish all its requests. It is for work that would cost much and be undone.
    function revertIfMustFinish(Batch memory self) internal pure {
        if (self.mustFinish != 0) revert IRouter.QueueTooBusy(self.mustFinish);
    }

    /// @notice Leaves the current market, and unpacks the `Spec` of `market`.
    function enterMarket(Batch memory self, Book storage book, uint256 market) internal {
        if (self.market != 0) leaveMarket(self, book);
        uint256 bit = FIRST_BIT << market;
        if (self.marketsSeen & bit == 0) spend(self, Steps.MARKET);
        self.marketsSeen |= bit;

        Spec spec = self.knownSpec;
        Schedule schedule;
        if (spec.market() != market) {
            MarketRecord storage record = book.markets[market];
            (spec, schedule) = (record.spec, record.schedule);
        }
        self.schedule = schedule;
        self.market = market;
        self.hasPrices = false;
        self.tick = spec.tick();
        self.lot = spec.lot();
        self.base = spec.base();
        self.quote = spec.quote();
        self.lotUnits = spec.lotUnits();
        self.atomUnits = spec.atomUnits();
    }

    /// @notice Reads the market's best prices and rules, unless the batch has them already.
    function loadPrices(Batch memory self, Book storage book) internal view {
        if (self.hasPrices) return;
        self.hasPrices = true;
        MarketRecord storage record = book.markets[self.market];
        (self.prices, self.rules) = (BestPrices.wrap(record.prices), record.rules);
    }

    /// @notice Returns the hint for the order that is about to open a level, or 0, and charges for the search.
    function takeHint(Batch memory self) internal pure returns (uint256 hint) {
        if (self.hint != 0) return self.hint;
        uint256 key = self.requestId;
        unchecked {
            // With no new requests, the subtraction wraps to a number that no id reaches.
            if (self.firedStop != 0) key = FIRED_STOP_KEY | self.firedStop;
            else if (self.firstNewId - 1 < key) key = NEW_REQUEST_KEY | key - self.firstNewId;
        }
        uint256 passed;
        (hint, self.keyedHints, passed) = self.keyedHints.find(key);
        spend(self, Steps.forHints(passed));
    }

    /// @notice Stores what changed in the current market and books its fees, at the rules that they were earned under.
    function leaveMarket(Batch memory self, Book storage book) internal {
        // forge-lint: disable-next-line(unsafe-typecast)
        if (self.hasPrices) book.markets[self.market].prices = uint200(BestPrices.unwrap(self.prices));
        if (self.baseFees | self.quoteFees == 0) return;
        _bookFees(self, self.base, self.baseFees);
        _bookFees(self, self.quote, self.quoteFees);
        self.baseFees = 0;
        self.quoteFees = 0;
    }

    /// @notice Adds `credit` to a trader's available balance and takes `spent` from what they have locked.
    function transfer(Batch memory self, uint256 trader, uint256 token, uint256 credit, uint256 spent) internal {
        self.transfers.push(BalanceLib.key(trader, token), BalanceLib.change(credit, spent));
    }

    function _bookFees(Batch memory self, uint256 token, uint256 fees) private {
        if (fees == 0) return;
        unchecked {
            uint256 share = fees * self.rules.matcherShare() / BPS;
            // The house's locked half counts unclaimed rewards: spending a negative amount adds to it.
            transfer(self, BalanceLib.HOUSE, token, fees - share, 0 - share);
            if (share != 0) self.transfers.account.reward(self.matcher, token, share);
        }
    }
}
