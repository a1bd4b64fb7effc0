// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action} from "../../contracts/interfaces/Types.sol";
import {Transfers} from "../../contracts/lib/Transfers.sol";
import {Batch} from "../../contracts/lib/matching/Batch.sol";
import {Progress} from "../../contracts/lib/matching/Progress.sol";
import {FillState} from "../../contracts/lib/matching/Settlement.sol";
import {Balance, BalanceLib} from "../../contracts/types/Balance.sol";
import {LevelLib} from "../../contracts/types/Level.sol";
import {Order} from "../../contracts/types/Order.sol";
import {Rules, RulesLib} from "../../contracts/types/Rules.sol";
import {Vault} from "./support/Vault.sol";

/// @notice A fill moves tokens between two traders and the batch's fees, and the batch hands those to the house.
/// @custom:halmos --solver-command "python -m tests.proofs.integers"
contract Conservation is Vault {
    uint256 private constant SELLER = 1;
    uint256 private constant BUYER = 2;

    struct Terms {
        uint40 price;
        uint48 makerLots;
        uint48 wanted;
        uint136 lotUnits;
        uint128 atomUnits;
        uint8 makerFee;
        uint8 makerRebate;
        uint8 takerFee;
    }

    /// @notice What the two traders hold of one token: the one who gives it in the fill, and the one who gets it.
    struct Holdings {
        uint128 giverAvailable;
        uint128 giverLocked;
        uint128 getterAvailable;
        uint128 getterLocked;
    }

    function check_ABuyConservesBothTokens(Terms memory terms, Holdings memory base, Holdings memory quote) external {
        _checkFill(false, terms, base, quote);
    }

    function check_ASellConservesBothTokens(Terms memory terms, Holdings memory base, Holdings memory quote) external {
        _checkFill(true, terms, base, quote);
    }

    function check_FeesReachTheHouseWhole(uint128 fees, uint16 share, uint128 kept, uint128 unclaimed, bool inBase)
        external
    {
        assume(share <= 10_000);
        assume(uint256(fees) + kept + unclaimed <= BalanceLib.MAX_HOLDINGS);
        Batch memory batch = _open();
        batch.rules = RulesLib.checked(0, 0, 0, share);
        uint256 token;
        if (inBase) (token, batch.baseFees) = (BASE, fees);
        else (token, batch.quoteFees) = (QUOTE, fees);
        _fund(BalanceLib.HOUSE, token, kept, unclaimed);

        batch.close(_book);

        Balance house = _balance(BalanceLib.HOUSE, token);
        unchecked {
            assert(house.available() + house.locked() == uint256(fees) + kept + unclaimed);
            assert(house.available() >= kept && house.locked() == unclaimed + this.rewards(token));
        }
        assert(batch.baseFees | batch.quoteFees == 0);
    }

    function _checkFill(bool takerSells, Terms memory terms, Holdings memory base, Holdings memory quote) private {
        unchecked {
            Batch memory batch = _open();
            batch.rules = _rules(terms);
            (batch.lotUnits, batch.atomUnits) = (terms.lotUnits, terms.atomUnits);
            uint256 lots = terms.wanted < terms.makerLots ? terms.wanted : terms.makerLots;
            uint256 baseUnits = lots * terms.lotUnits;
            uint256 quoteUnits = lots * terms.price * terms.atomUnits;
            _hold(BASE, SELLER, BUYER, base, baseUnits);
            _hold(QUOTE, BUYER, SELLER, quote, quoteUnits);

            _fill(batch, takerSells, terms);

            uint256 faults = _faults(BASE, SELLER, BUYER, base, baseUnits, batch.baseFees);
            assert(faults | _faults(QUOTE, BUYER, SELLER, quote, quoteUnits, batch.quoteFees) == 0);
        }
    }

    function _fill(Batch memory batch, bool takerSells, Terms memory terms) private {
        Progress memory progress;
        progress.order = _order(Action.Limit, takerSells, takerSells ? SELLER : BUYER, terms.price, terms.wanted);
        Order maker = _order(Action.Limit, !takerSells, takerSells ? BUYER : SELLER, terms.price, terms.makerLots);
        FillState fills = _openFills(_book, batch, progress);
        _takeLevel(
            fills, _book, batch, progress, terms.price, LevelLib.between(0, 0, 1).withTail(1), maker, terms.wanted
        );
        _closeFills(fills, batch, progress.order);
        Transfers.send(batch.transfers);
    }

    /// @dev A superset of what `RulesLib.checked` accepts, without a branch on the sign of the maker's fee.
    function _rules(Terms memory terms) private pure returns (Rules rules) {
        rules = RulesLib.from(terms.makerFee | uint256(terms.makerRebate) << 8 | uint256(terms.takerFee) << 16);
        assume(rules.makerFee() <= 100);
        assume(rules.takerFee() <= 100);
        assume(rules.makerRebate() <= rules.takerFee());
    }

    function _hold(uint256 token, uint256 giver, uint256 getter, Holdings memory held, uint256 units) private {
        unchecked {
            uint256 total = uint256(held.giverAvailable) + held.giverLocked + held.getterAvailable + held.getterLocked;
            assume(total <= BalanceLib.MAX_HOLDINGS);
        }
        assume(units <= held.giverLocked);
        _fund(giver, token, held.giverAvailable, held.giverLocked);
        _fund(getter, token, held.getterAvailable, held.getterLocked);
    }

    /// @dev Zero if exactly `units` left the giver's lock, and all are found again in free balances and `fees`.
    function _faults(uint256 token, uint256 giver, uint256 getter, Holdings memory held, uint256 units, uint256 fees)
        private
        view
        returns (uint256 faults)
    {
        unchecked {
            (Balance given, Balance got) = (_balance(giver, token), _balance(getter, token));
            uint256 rebate = given.available() - held.giverAvailable;
            uint256 received = got.available() - held.getterAvailable;
            faults = unless(given.locked() + units == held.giverLocked) | unless(got.locked() == held.getterLocked);
            faults |= unless(received + rebate + fees == units);
            // No term of that sum has wrapped below zero.
            faults |= unless(received <= units) | unless(rebate <= units) | unless(fees <= units);
        }
    }
}
