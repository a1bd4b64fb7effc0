// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Removal} from "../../contracts/book/Removal.sol";
import {Action} from "../../contracts/interfaces/Types.sol";
import {Transfers} from "../../contracts/lib/Transfers.sol";
import {Batch} from "../../contracts/lib/matching/Batch.sol";
import {Phase, Progress} from "../../contracts/lib/matching/Progress.sol";
import {BalanceLib} from "../../contracts/types/Balance.sol";
import {LevelLib} from "../../contracts/types/Level.sol";
import {Order} from "../../contracts/types/Order.sol";
import {Vault} from "./support/Vault.sol";

/// @notice An order meets one maker. It spends only what it locked, at a price that it accepted, and what stays
/// locked is exactly what the book still counts for it. That last fact is the starting point for the next maker.
/// @custom:halmos --solver-command "python -m tests.proofs.integers" --solver-timeout-branching 100ms
contract Spending is Vault {
    uint256 private constant TAKER = 1;
    uint256 private constant MAKER = 2;
    uint256 private constant MAKER_ID = 1;
    uint256 private constant TAKER_ID = 2;

    /// @param bound The taker's limit, or the worst price of a market order, where 0 is any.
    /// @param atoms What a buy has locked. It need not be enough.
    struct Terms {
        uint40 bound;
        uint48 lots;
        uint88 atoms;
        uint40 makerPrice;
        uint48 makerLots;
        uint136 lotUnits;
        uint128 atomUnits;
    }

    function long_AMarketBuyStaysWithinItsLock(Terms memory terms) external {
        _check(Action.Market, false, terms);
    }

    function long_ALimitSellStaysWithinItsLock(Terms memory terms) external {
        _check(Action.Limit, true, terms);
    }

    function long_AMarketSellStaysWithinItsLock(Terms memory terms) external {
        _check(Action.Market, true, terms);
    }

    function _check(Action action, bool isAsk, Terms memory terms) private {
        unchecked {
            assume(terms.lots != 0);
            if (action == Action.Limit) assume(terms.bound != 0);
            Batch memory batch = _open();
            (batch.lotUnits, batch.atomUnits, batch.requestId) = (terms.lotUnits, terms.atomUnits, TAKER_ID);
            _placeMaker(batch, !isAsk, terms);
            (uint256 token, uint256 unit, uint256 funds) =
                isAsk ? (BASE, batch.lotUnits, uint256(terms.lots)) : (QUOTE, batch.atomUnits, uint256(terms.atoms));
            _lock(TAKER, token, funds * unit);

            // One step pays for one maker, and then the sweep pauses.
            batch.steps = 1;
            Progress memory progress;
            Order order = _order(action, isAsk, TAKER, terms.bound, terms.lots);
            _beginOrder(_book, batch, progress, TAKER_ID, order, funds, 0, action == Action.Limit ? 0 : terms.bound);
            if (progress.phase == Phase.Taking) _take(_book, batch, progress);
            // The vault's own assertion fails here if either trader's lock is overdrawn.
            Transfers.send(batch.transfers);

            uint256 kept;
            if (progress.phase == Phase.Taking) kept = progress.funds;
            if (progress.phase == Phase.Resting) {
                kept = Removal.lockedFor(_book, TAKER_ID, progress.order, progress.order.lots());
            }
            uint256 beyond = unless(isAsk ? terms.makerPrice >= terms.bound : terms.makerPrice <= terms.bound);
            uint256 faults = beyond & unless(terms.bound == 0) & unless(progress.filled == 0);
            faults |= unless(_balance(TAKER, token).locked() == kept * unit) | unless(kept <= funds);
            assert(faults == 0);
        }
    }

    function _placeMaker(Batch memory batch, bool isAsk, Terms memory terms) private {
        assume(terms.makerPrice != 0);
        assume(terms.makerLots != 0);
        Order maker = _order(Action.Limit, isAsk, MAKER, terms.makerPrice, terms.makerLots);
        _book.setOrder(MAKER_ID, maker);
        _book.setLevel(
            maker.list().key(MARKET, terms.makerPrice),
            LevelLib.between(0, 0, MAKER_ID).withTail(MAKER_ID).plusOrder(terms.makerLots)
        );
        batch.prices = batch.prices.withBest(maker.list(), terms.makerPrice);
        unchecked {
            uint256 funds = Removal.lockedFor(_book, MAKER_ID, maker, terms.makerLots);
            _lock(MAKER, isAsk ? BASE : QUOTE, funds * (isAsk ? batch.lotUnits : batch.atomUnits));
        }
    }

    function _lock(uint256 trader, uint256 token, uint256 units) private {
        assume(units <= BalanceLib.MAX_HOLDINGS);
        // forge-lint: disable-next-line(unsafe-typecast)
        _fund(trader, token, 0, uint128(units));
    }
}
