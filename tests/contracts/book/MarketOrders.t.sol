// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {InstructionBuilder} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

/// @notice Market orders by quantity and by budget.
contract MarketOrdersTest is Fixture {
    using InstructionBuilder for Instruction;

    function test_ASellTakesAnyPriceAndNeverRests() public {
        queue(alice, buy(100e8, 1e8));
        queue(alice, buy(0.01e8, 100e8));
        assertResult(run(bob, marketSell(150e8)), Result.NoLiquidity);
        assertTrades("1@100 100@0.01");
        assertBook("", "");
        vm.assertEq(available(bob, weth), WETH_FUNDS - 101e18);
    }

    function test_ABuyLocksItsCostAndATenthAndGetsTheRestBack() public {
        queue(alice, sell(100e8, 1e8));
        run(alice, sell(200e8, 5e8));
        uint256 id = queue(bob, marketBuy(2e8));
        vm.assertEq(locked(bob, usdc), 330e6);
        matcher.drain();
        assertResult(id, Result.Filled);
        vm.assertEq(available(bob, usdc), USDC_FUNDS - 300e6);
        assertSettled();
    }

    function test_ABuyNeedsNoMoreThanItsCost() public {
        run(alice, sell(100e8, 1e8));
        wallets.fund(stranger, usdc, 100e6);
        assertResult(run(stranger, marketBuy(1e8)), Result.Filled);
    }

    function test_ABuyStopsWhereItsBudgetEnds() public {
        uint256 cheap = queue(alice, sell(100e8, 1e8));
        run(alice, sell(300e8, 1e8));
        queue(alice, cancel(cheap));
        assertResult(run(bob, marketBuy(1e8)), Result.BudgetSpent);
        assertTrades("0.3666@300");
        vm.assertEq(available(bob, usdc), USDC_FUNDS - 109.98e6);
        assertSettled();
    }

    function test_ABuyMayNameTheAveragePriceToFund() public {
        queue(alice, sell(100e8, 1e8));
        run(alice, sell(200e8, 1e8));
        uint256 id = queue(bob, buy(150e8, 2e8).typed(Action.Market));
        vm.assertEq(locked(bob, usdc), 300e6);
        matcher.drain();
        assertResult(id, Result.Filled);
    }

    function test_ABuyQueuedBehindTheFirstAskFills() public {
        queue(alice, sell(2000e8, 1e8));
        assertResult(run(bob, marketBuy(1e8)), Result.Filled);
        vm.assertEq(available(bob, usdc), USDC_FUNDS - 2000e6);
    }

    function test_OnAnEmptyBookEverythingComesBack() public {
        assertResult(run(bob, marketBuy(3e8)), Result.NoLiquidity);
        assertResult(run(bob, marketSell(3e8)), Result.NoLiquidity);
        assertResult(run(bob, spend(300e8)), Result.NoLiquidity);
        assertUntouched(bob);
    }

    function test_ABudgetBuysAsManyWholeLotsAsItPaysFor() public {
        queue(alice, sell(100e8, 1e8));
        queue(alice, sell(300e8, 1e8));
        uint256 id = queue(bob, spend(200e8));
        vm.assertEq(locked(bob, usdc), 200e6);
        matcher.drain();
        assertTrades("1@100 0.3333@300");
        assertResult(id, Result.Filled);
        vm.assertEq(available(bob, usdc), USDC_FUNDS - 199.99e6);
        assertSettled();
    }

    function test_ABudgetThatBuysTheWholeBookExactlyIsFilled() public {
        queue(alice, sell(100e8, 1e8));
        assertResult(run(bob, spend(100e8)), Result.Filled);
    }

    function test_ABudgetLargerThanTheBookGetsTheRestBack() public {
        queue(alice, sell(100e8, 1e8));
        assertResult(run(bob, spend(250.00000099e8)), Result.NoLiquidity);
        vm.assertEq(available(bob, usdc), USDC_FUNDS - 100e6);
    }

    function test_ABudgetTooSmallForOneLotIsNotFilled() public {
        queue(alice, sell(20_000e8, 1e8));
        assertResult(run(bob, spend(1.99e8)), Result.BudgetSpent);
        assertUntouched(bob);
    }
}
