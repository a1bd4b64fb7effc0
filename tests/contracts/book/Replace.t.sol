// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {Packing} from "../support/Packing.sol";
import {vm} from "../support/Vm.sol";

contract ReplaceTest is Fixture {
    using InstructionBuilder for Instruction;

    uint256 private _bid;
    uint256 private _ask;

    function setUp() public override {
        super.setUp();
        _bid = queue(alice, buy(100e8, 10e8).named(7));
        _ask = run(alice, sell(110e8, 10e8));
    }

    function test_ItKeepsTheIdAndClientIdAndLocksOnlyTheDifference() public {
        uint256 request = queue(alice, replace(0, 101e8, 2e8).named(7));
        queue(alice, replace(_ask, 109e8, 3e8).ofAsk());
        vm.assertEq(list(locked(alice, usdc), locked(alice, weth)), list(1212e6, 13e18));
        vm.assertEq(lens.getTopUp(request), 212e6);
        matcher.drain();
        assertBook("12@101", "13@109");
        vm.assertEq(sequencer.getOrderIdByClientId(alice, 7), _bid);
        vm.assertEq(lens.getOrder(_bid).remaining, 12e8);
        assertSettled();
    }

    function test_WhatOneChangeFreesPaysForTheOther() public {
        withdraw(alice, usdc, available(alice, usdc));
        run(alice, replace(_bid, 50e8, 10e8));
        run(alice, replace(_bid, 100e8, -10e8));
        assertBook("10@100", "10@110");
        vm.expectRevert(shortOf(usdc, 100e6, 0));
        queue(alice, replace(_bid, 100e8, 1e8));
        assertSettled();
    }

    function test_OnlyASmallerSizeAtTheSamePriceKeepsItsPlace() public {
        uint256 behind = run(carol, sell(110e8, 1e8));
        int256[3] memory changes = [int256(-1e8), 0, 1e8];
        for (uint256 i = 0; i < changes.length; ++i) {
            uint256 snapshot = vm.snapshotState();
            queue(alice, replace(_ask, 110e8, changes[i]).ofAsk());
            run(bob, buy(110e8, 1e8));
            vm.assertEq(recorder.makers(), list(i == 0 ? _ask : behind));
            assertSettled();
            vm.revertToStateAndDelete(snapshot);
        }
    }

    function test_AFillInBetweenNeverAddsExposure() public {
        queue(bob, buy(110e8, 6e8));
        queue(bob, sell(100e8, 6e8));
        queue(alice, replace(_ask, 111e8, -2e8).ofAsk());
        run(alice, replace(_bid, 99e8, 2e8));
        assertBook("6@99", "2@111");
        assertSettled();
    }

    function test_TakingOffAllThatIsLeftRemovesTheOrder() public {
        queue(bob, buy(110e8, 6e8));
        queue(alice, replace(_ask, 100e8, -4e8).ofAsk());
        run(alice, replace(_bid, 110e8, -50e8));
        assertResult(_ask, Result.Cancelled);
        assertResult(_bid, Result.Cancelled);
        assertTrades("6@110");
        assertSettled();
    }

    function test_AnOrderThatFilledMeanwhileIsNotReopened() public {
        queue(bob, buy(110e8, 10e8));
        queue(bob, sell(100e8, 10e8));
        uint256 request = queue(alice, replace(_ask, 111e8, 5e8).ofAsk());
        assertResult(run(alice, replace(_bid, 101e8, 5e8)), Result.NotOpen);
        assertResult(request, Result.NotOpen);
        assertResult(run(alice, replace(_bid, 101e8, 5e8)), Result.NotOpen);
        assertBook("", "");
        assertSettled();
    }

    function test_ItMayTakeWithItsNewSize() public {
        queue(bob, sell(105e8, 11e8));
        queue(alice, replace(_bid, 106e8, 2e8));
        queue(bob, buy(107e8, 20e8));
        run(alice, replace(_ask, 107e8, -3e8).ofAsk());
        assertTrades("11@105 7@107");
        assertBook("13@107 1@106", "");
        assertSettled();
    }

    function test_APostOnlyOneThatWouldTakeChangesNothing() public {
        assertResult(run(alice, replace(_bid, 110e8, 2e8).typed(Action.ReplacePostOnly)), Result.WouldTake);
        assertResult(run(alice, replace(_ask, 100e8, 2e8).typed(Action.ReplacePostOnly).ofAsk()), Result.WouldTake);
        assertBook("10@100", "10@110");
        assertSettled();
    }

    function test_AWaitingStopIsNotReplaced() public {
        uint256 stop = queue(alice, buy(120e8, 2e8).stopAt(120e8));
        assertResult(run(alice, replace(stop, 121e8, 1e8)), Result.NotMovable);
        assertSettled();
    }

    function test_ABidWhoseFillsTookWhatWasToPayForItStaysAsItIs() public {
        withdraw(alice, usdc, available(alice, usdc));
        queue(bob, sell(100e8, 9e8));
        assertResult(run(alice, replace(_bid, 50e8, 10e8)), Result.Underfunded);
        assertBook("1@100", "10@110");
        assertSettled();
    }

    function test_LaterAmendmentsAllowForAWaitingIncrease() public {
        queue(alice, replace(_bid, 100e8, 10e8));
        queue(alice, move(_bid, 105e8));
        instant(alice, Packing.pack(replace(_ask, 110e8, 10e8).ofAsk()), 0, noHints());
        run(alice, reduce(_ask, 15e8));
        assertBook("20@105", "5@110");
        assertSettled();
    }

    function test_ItHasTheChecksOfPlacing() public {
        sequencer.setNotionalLimits(PAIR, 200e8, 1500e8);
        _assertRefused(replace(_bid, 100.001e8, 1e8), errorOf(PriceOffTick.selector, 100.001e8, 0.01e8));
        _assertRefused(replace(_bid, 0, 1e8), errorOf(ZeroPrice.selector));
        _assertRefused(replace(_bid, 100e8, -1), errorOf(AmountOffLot.selector, 1, 1e4));
        _assertRefused(
            replace(_bid, 100e8, type(int256).min), errorOf(AmountTooLarge.selector, 2 ** 255, (2 ** 48 - 1) * 1e4)
        );
        _assertRefused(
            replace(_bid, 100e8, (2 ** 48 - 1) * 1e4),
            errorOf(AmountTooLarge.selector, (2 ** 48 - 1) * 1e4 + 10e8, (2 ** 48 - 1) * 1e4)
        );
        _assertRefused(replace(_bid, 100e8, -9e8), errorOf(BelowMinNotional.selector, 100e8, 200e8));
        _assertRefused(replace(_ask, 1e8, 6e8).ofAsk(), errorOf(AboveMaxNotional.selector, 1600e8, 1500e8));
        queue(alice, replace(_bid, 100e8, 3e8));
        _assertRefused(replace(_bid, 100e8, 3e8), errorOf(AboveMaxNotional.selector, 1600e8, 1500e8));
        sequencer.setCancelOnly(PAIR, true);
        _assertRefused(replace(_bid, 100e8, 1e8), abi.encodeWithSelector(CancelOnly.selector, PAIR));
        vm.expectRevert(errorOf(NotOrderOwner.selector, _bid));
        queue(bob, replace(_bid, 100e8, 1e8));
    }

    function test_ATopUpTooLargeForTheWordIsLockedAndRefundedExactly() public {
        wallets.fund(alice, usdc, 3_000_000e6);
        uint256 refused = queue(alice, replace(_bid, 110e8, 15_000e8).typed(Action.ReplacePostOnly));
        vm.assertEq(lens.getTopUp(refused), 15_010 * 110e6 - 1000e6);
        matcher.drain();
        assertSettled();
        run(alice, replace(_bid, 100.01e8, 15_000.0001e8));
        assertBook("15010.0001@100.01", "10@110");
        assertSettled();
    }

    function testFuzz_AnyChainOfWaitingAmendmentsIsFundedAndStrandsNothing(uint256 seed) public {
        for (uint256 i = 0; i < 8; ++i) {
            seed = uint256(keccak256(abi.encode(seed)));
            (uint256 roll, uint256 price) = (seed % 6, (95 + (seed >> 8) % 20) * 1e8);
            // forge-lint: disable-next-line(unsafe-typecast)
            int256 change = (int256((seed >> 16) % 9) - 4) * 1e8;
            if (roll == 0) queue(bob, sell(price, 3e8).typed(Action.Ioc));
            else if (roll == 1) queue(alice, move(_bid, price));
            else if (roll == 2) queue(alice, replace(_bid, price, change).typed(Action.ReplacePostOnly));
            else if (roll == 3) queue(alice, replace(_ask, price + 15e8, change).ofAsk());
            else queue(alice, replace(_bid, price, change));
            if ((seed >> 24) % 4 == 0) matcher.step(1, 0);
        }
        matcher.drain();
        vm.assertEq(recorder.resultCount(Result.Underfunded), 0);
        assertSettled();
    }

    function _assertRefused(Instruction memory item, bytes memory reason) private {
        vm.expectRevert(reason);
        queue(alice, item);
    }
}
