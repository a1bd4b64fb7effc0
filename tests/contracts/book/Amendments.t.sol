// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {Action, Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {InstructionBuilder} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

/// @notice Reduces and moves.
contract AmendmentsTest is Fixture {
    using InstructionBuilder for Instruction;

    uint256 private _bid;

    function setUp() public override {
        super.setUp();
        _bid = run(alice, buy(100e8, 2e8));
    }

    function test_AReduceKeepsPriorityAndUnlocksTheDifference() public {
        uint256 behind = queue(carol, buy(100e8, 1e8));
        run(alice, reduce(_bid, 1.5e8));
        vm.assertEq(locked(alice, usdc), 50e6);
        assertBook("1.5@100", "");
        run(bob, sell(100e8, 1e8));
        vm.assertEq(recorder.makers(), list(_bid, behind));
        assertSettled();
    }

    function test_ReducingByAllOrMoreRemovesTheOrder() public {
        run(alice, reduce(_bid, 2e8));
        assertResult(_bid, Result.Cancelled);
        run(alice, reduce(queue(alice, sell(100e8, 1e8)), type(uint256).max));
        assertBook("", "");
        assertUntouched(alice);
    }

    function test_AReduceAppliesToWhatIsLeftAtItsTurn() public {
        queue(bob, sell(100e8, 1.5e8));
        run(alice, reduce(_bid, 1e8));
        assertResult(_bid, Result.Cancelled);
        assertSettled();
    }

    function test_AMoveKeepsTheIdAndGoesToTheBackOfTheLevel() public {
        uint256 older = queue(carol, buy(99e8, 1e8));
        run(alice, move(_bid, 99e8));
        vm.assertEq(locked(alice, usdc), 198e6);
        run(bob, sell(99e8, 3e8));
        vm.assertEq(recorder.makers(), list(older, _bid));
    }

    function test_AMoveToTheSamePriceLosesPriority() public {
        uint256 other = queue(carol, buy(100e8, 1e8));
        queue(alice, move(_bid, 100e8));
        run(bob, sell(100e8, 3e8));
        vm.assertEq(recorder.makers(), list(other, _bid));
    }

    function test_AMoveThatCrossesTakesAtTheMakersPriceAndPaysTheTakersFee() public {
        queue(bob, sell(105e8, 1e8));
        run(alice, move(_bid, 110e8));
        assertTrades("1@105");
        assertBook("1@110", "");
        vm.assertEq(available(alice, weth), WETH_FUNDS + 0.999e18);
        vm.assertEq(available(alice, usdc), USDC_FUNDS - 215e6);
        assertSettled();
    }

    function test_AnAskThatMovesAcrossCanFillWhole() public {
        uint256 ask = queue(bob, sell(105e8, 1e8));
        run(bob, move(ask, 90e8));
        assertTrades("1@100");
        assertResult(ask, Result.Filled);
        assertStatus(ask, ILens.Status.Finished);
        assertSettled();
    }

    function test_AMoveThatNeedsMoreFundsLocksThemAtEnqueue() public {
        queue(alice, move(_bid, 150e8));
        vm.assertEq(locked(alice, usdc), 300e6);
        withdraw(alice, usdc, USDC_FUNDS - 300e6);
        matcher.drain();
        assertBook("2@150", "");
        assertSettled();
    }

    function test_AMoveBehindAFillReturnsTheFundsItNoLongerNeeds() public {
        queue(bob, sell(100e8, 1e8));
        queue(alice, move(_bid, 150e8));
        queue(bob, sell(150e8, 1e8));
        assertResult(run(alice, move(_bid, 200e8)), Result.NotOpen);
        vm.assertEq(available(alice, usdc), USDC_FUNDS - 250e6);
        assertSettled();
    }

    function test_DownThenUpWhileBothWait() public {
        queue(alice, move(_bid, 50e8));
        assertResult(run(alice, move(_bid, 120e8)), Result.Ok);
        assertBook("2@120", "");
        assertSettled();
    }

    function test_DownThenPartWayUpWhileBothWait() public {
        queue(alice, move(_bid, 50e8));
        queue(alice, move(_bid, 70e8));
        run(alice, move(_bid, 90e8));
        assertBook("2@90", "");
        assertSettled();
    }

    function test_UpDownAndUpWhileAllWait() public {
        queue(alice, move(_bid, 150e8));
        queue(alice, move(_bid, 110e8));
        run(alice, move(_bid, 160e8));
        assertBook("2@160", "");
        assertSettled();
    }

    /// @dev A post-only move may be turned down, so the second need lock nothing. But the first one's refund is free
    /// money by then, which a withdrawal may or may not have taken.
    function testFuzz_DownThenUpWithNothingFreeEndsTheSameHoweverItIsBatched(bool withdrawBetween) public {
        withdraw(alice, usdc, USDC_FUNDS - 200e6);
        queue(alice, move(_bid, 50e8).typed(Action.MovePostOnly));
        uint256 up = queue(alice, move(_bid, 100e8));
        if (withdrawBetween) {
            matcher.step(1, 0);
            withdraw(alice, usdc, 100e6);
        }
        matcher.drain();
        assertResult(up, Result.Underfunded);
        assertBook("2@50", "");
        assertSettled();
    }

    function test_APostOnlyMoveThatWouldTakeLeavesTheOrderAsItWas() public {
        queue(bob, sell(105e8, 1e8));
        assertResult(run(alice, move(_bid, 105e8).typed(Action.MovePostOnly)), Result.WouldTake);
        assertBook("2@100", "1@105");
        assertSettled();
        run(alice, move(_bid, 104.99e8).typed(Action.MovePostOnly));
        assertBook("2@104.99", "1@105");
    }

    function test_AMoveFiresStops() public {
        uint256 stop = queue(carol, buy(50e8, 1e8).stopAt(105e8));
        queue(bob, sell(105e8, 2e8));
        run(alice, move(_bid, 105e8));
        vm.assertEq(recorder.triggered(), list(stop));
    }

    function test_ARemainderBelowTheMinimumCanStillBeAmended() public {
        run(bob, sell(100e8, 1.999e8));
        queue(alice, reduce(_bid, 0.0005e8));
        run(alice, move(_bid, 99e8));
        assertBook("0.0005@99", "");
    }

    function test_MovingALadderOfBidsDownLocksNothingMore() public {
        uint256 low = run(alice, buy(1000e8, 1e8));
        uint256 high = run(alice, buy(2000e8, 400e8));
        uint256 free = available(alice, usdc);
        queue(alice, move(low, 999e8));
        queue(alice, move(high, 1999e8));
        vm.assertEq(available(alice, usdc), free);
    }

    function test_AFillThatLeavesLittleDoesNotFailAReduce() public {
        uint256 id = run(alice, sell(100e8, 1e8));
        run(bob, buy(100e8, 0.495e8));
        run(alice, reduce(id, 0.5e8));
        vm.assertEq(lens.getOrder(id).remaining, 0.005e8);
    }
}
