// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

/// @notice Immediate-or-cancel, post-only, top-N and opponent orders.
contract OrderTypesTest is Fixture {
    using InstructionBuilder for Instruction;

    /// @dev One on each of twelve levels a side: asks from 101 up, bids from 99 down.
    function setUp() public override {
        super.setUp();
        wallets.ladder(alice, sell(112e8, 1e8), 12, 1e8);
        wallets.ladder(alice, buy(88e8, 1e8), 12, 1e8);
        matcher.drain();
    }

    function test_IocTakesUpToItsPriceAndCancelsTheRest() public {
        assertResult(run(bob, buy(102e8, 5e8).typed(Action.Ioc)), Result.NoLiquidity);
        assertTrades("1@101 1@102");
        _assertBest(99e8, 103e8);
        vm.assertEq(available(bob, usdc), USDC_FUNDS - 203e6);
    }

    function test_IocThatFillsIsFilled() public {
        assertResult(run(bob, sell(90e8, 1.5e8).typed(Action.Ioc)), Result.Filled);
        assertTrades("1@99 0.5@98");
    }

    function test_IocThatMeetsNothingIsRefunded() public {
        assertResult(run(bob, buy(100e8, 1e8).typed(Action.Ioc)), Result.NoLiquidity);
        assertUntouched(bob);
    }

    function test_PostOnlyRestsATickFromTheOtherSide() public {
        run(bob, buy(100.99e8, 1e8).typed(Action.PostOnly));
        _assertBest(100.99e8, 101e8);
    }

    function test_PostOnlyIsRejectedIfItWouldTake() public {
        assertResult(run(bob, buy(101e8, 1e8).typed(Action.PostOnly)), Result.WouldTake);
        assertResult(run(bob, sell(90e8, 1e8).typed(Action.PostOnly)), Result.WouldTake);
        assertUntouched(bob);
        _assertBest(99e8, 101e8);
    }

    function test_PostOnlyIsJudgedAtItsPlaceInTheQueue() public {
        queue(carol, sell(100e8, 1e8));
        assertResult(run(bob, buy(100e8, 1e8).typed(Action.PostOnly)), Result.WouldTake);
    }

    function test_Top5TakesFiveLevels() public {
        assertResult(run(bob, marketBuy(8e8).top(5)), Result.NoLiquidity);
        assertTrades("1@101 1@102 1@103 1@104 1@105");
        _assertBest(99e8, 106e8);
    }

    function test_Top10TakesTenLevels() public {
        run(bob, marketSell(12e8).top(10));
        vm.assertEq(recorder.tradeCount(), 10);
        _assertBest(89e8, 101e8);
    }

    function test_TopNCountsLevelsAsItFindsThem() public {
        wallets.ladder(carol, buy(100e8, 1e8), 2, 0);
        run(bob, marketSell(12e8).top(2));
        assertTrades("1@100 1@100 1@99");
    }

    function test_TopNBeyondTheBookTakesAllOfIt() public {
        run(bob, marketSell(20e8).top(50));
        _assertBest(0, 101e8);
        assertResult(run(carol, marketSell(1e8).top(5)), Result.NoLiquidity);
        assertUntouched(carol);
    }

    function test_OpponentBuyTakesTheBestLevelAndRestsAtItsPrice() public {
        uint256 id = run(bob, marketBuy(3e8).typed(Action.Opponent));
        assertTrades("1@101");
        _assertBest(101e8, 102e8);
        vm.assertEq(locked(bob, usdc), 202e6);
        run(bob, cancel(id));
        vm.assertEq(available(bob, usdc), USDC_FUNDS - 101e6);
    }

    function test_OpponentSellTakesTheBestLevelAsItFindsIt() public {
        queue(carol, buy(100e8, 1e8));
        uint256 id = run(bob, marketSell(3e8).typed(Action.Opponent));
        assertTrades("1@100");
        _assertBest(99e8, 100e8);
        vm.assertEq(lens.getOrder(id).remaining, 2e8);
    }

    function test_OpponentIsCancelledIfThatSideIsEmpty() public {
        queue(carol, marketBuy(12e8));
        queue(carol, marketSell(12e8));
        uint256 bid = queue(bob, marketBuy(1e8).typed(Action.Opponent));
        assertResult(run(bob, marketSell(1e8).typed(Action.Opponent)), Result.NoLiquidity);
        assertResult(bid, Result.NoLiquidity);
        assertUntouched(bob);
    }

    function test_OpponentNeverRestsMoreThanItsLockCovers() public {
        queue(carol, marketBuy(11e8));
        // Funded for at most 111.1, and the best ask will be 112.
        assertResult(run(bob, marketBuy(3e8).typed(Action.Opponent)), Result.BudgetSpent);
        _assertBest(99e8, 0);
    }

    function _assertBest(uint256 bid, uint256 ask) private view {
        vm.assertEq(list(book.getBestPrice(PAIR, false), book.getBestPrice(PAIR, true)), list(bid, ask));
        assertSettled();
    }
}
