// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Bundle} from "../../../contracts/interfaces/IGateway.sol";
import {Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {SigningFixture} from "../support/SigningFixture.sol";
import {InstructionBuilder} from "../support/Instructions.sol";
import {Packing} from "../support/Packing.sol";
import {vm} from "../support/Vm.sol";

contract DeadMansSwitchTest is SigningFixture {
    using InstructionBuilder for Instruction;

    uint256 private constant DEADLINE = START + 100;

    uint256 private _ask;

    function setUp() public override {
        super.setUp();
        _ask = queue(alice, sell(100e8, 1e8));
        vm.prank(alice);
        sequencer.cancelAfter(DEADLINE);
        matcher.drain();
    }

    function test_TheClockIsTheTimeATakerWasQueued() public {
        vm.warp(DEADLINE - 1);
        queue(bob, buy(100e8, 0.5e8));
        vm.warp(DEADLINE);
        queue(bob, buy(100e8, 0.5e8));
        vm.warp(DEADLINE + 365 days);
        matcher.drain();
        assertTrades("0.5@100");
        assertResult(_ask, Result.Cancelled);
        assertSettled();
    }

    function test_ARenewalInTimeCountsHoweverLateItIsProcessed() public {
        vm.warp(DEADLINE - 1);
        queue(alice, cancelAfter(DEADLINE + 100));
        vm.warp(DEADLINE + 1);
        // By the book alone the order looks void, so the removal is admitted.
        uint256 removal = queue(stranger, cancel(_ask));
        run(bob, buy(100e8, 1e8));
        assertResult(removal, Result.NotVoid);
        assertTrades("1@100");
    }

    function test_AnyoneMayRemoveAnOrderFromTheDeadlineOn() public {
        vm.warp(DEADLINE - 1);
        vm.expectRevert(errorOf(NotOrderOwner.selector, _ask));
        queue(stranger, cancel(_ask));
        vm.warp(DEADLINE);
        run(stranger, cancel(_ask));
        assertUntouched(alice);
    }

    function test_ZeroTurnsItOff() public {
        queue(alice, cancelAfter(0));
        vm.warp(DEADLINE);
        run(bob, buy(100e8, 1e8));
        assertTrades("1@100");
    }

    function test_ALateCallBringsNothingBack() public {
        vm.warp(DEADLINE);
        uint256 snapshot = vm.snapshotState();
        run(alice, cancelAfter(0));
        vm.assertTrue(isVoid(_ask));
        vm.revertToStateAndDelete(snapshot);

        uint256 renewal = run(alice, cancelAfter(DEADLINE + 100));
        vm.assertEq(abi.encode(lens.getVoidState(alice)), abi.encode(renewal, 0, DEADLINE + 100));
        run(bob, buy(100e8, 1e8));
        assertUntouched(alice);
    }

    function test_ItFiresOnceAndLaterOrdersAreLive() public {
        vm.warp(DEADLINE);
        uint256 later = queue(alice, sell(101e8, 1e8));
        vm.warp(DEADLINE + 1000);
        run(bob, buy(101e8, 2e8));
        vm.assertEq(recorder.makers(), list(later));
        vm.assertEq(lens.getVoidState(alice).deadline, 0);
    }

    function test_AMovedOrderStaysUnderTheSwitchAndALateMoveRevivesNothing() public {
        assertResult(run(alice, move(_ask, 101e8)), Result.Ok);
        vm.warp(DEADLINE);
        assertResult(run(alice, move(_ask, 102e8)), Result.Cancelled);
        assertUntouched(alice);
    }

    function test_VoidingLeavesTheSwitchOn() public {
        queue(alice, voidAll());
        uint256 later = run(alice, sell(101e8, 1e8));
        vm.assertEq(lens.getVoidTimes(list(_ask, later)), list(1, DEADLINE));
    }

    function test_AWaitingStopOutlivesIt() public {
        uint256 stop = queue(alice, marketSell(1e8).stopAt(90e8));
        vm.warp(DEADLINE);
        run(carol, buy(90e8, 2e8));
        vm.expectRevert(errorOf(NotOrderOwner.selector, stop));
        queue(stranger, cancel(stop));
        run(bob, sell(90e8, 1e8));
        assertResult(stop, Result.Filled);
    }

    function test_AVoidStopStaysVoidWhenTheSwitchFiresLater() public {
        uint256 stop = queue(alice, marketSell(1e8).stopAt(90e8));
        queue(alice, voidAll());
        vm.warp(DEADLINE);
        run(alice, cancelAfter(0));
        vm.assertTrue(isVoid(stop));
    }

    function test_AStopLimitThatRestedBeforeTheDeadlineIsVoid() public {
        uint256 stop = queue(alice, sell(95e8, 1e8).stopAt(90e8));
        _tradeWithoutAlice(90e8);
        vm.warp(DEADLINE);
        run(bob, buy(95e8, 1e8));
        assertResult(stop, Result.Cancelled);
    }

    function test_AStopLimitThatFiresAfterwardsRestsLiveUntilTheNextVoiding() public {
        uint256 stop = queue(alice, sell(95e8, 2e8).stopAt(90e8));
        vm.warp(DEADLINE);
        _tradeWithoutAlice(90e8);
        queue(alice, cancelAfter(DEADLINE + 10));
        queue(alice, move(stop, 96e8));
        run(bob, buy(96e8, 1e8));
        vm.assertEq(recorder.fillCount(stop), 1);
        vm.assertEq(lens.getVoidTimes(list(_ask, stop)), list(1, DEADLINE + 10));

        uint256 snapshot = vm.snapshotState();
        run(alice, voidAll());
        vm.assertTrue(isVoid(stop));
        vm.revertToStateAndDelete(snapshot);
        vm.warp(DEADLINE + 10);
        vm.assertTrue(isVoid(stop));
        run(alice, cancelAfter(0));
        vm.assertTrue(isVoid(stop));
    }

    function test_ItCanBeSetBeforeAFirstDeposit() public {
        run(stranger, cancelAfter(DEADLINE));
        wallets.fund(stranger, weth, 1e18);
        vm.assertEq(lens.getVoidTimes(list(run(stranger, sell(100e8, 1e8)))), list(DEADLINE));
    }

    function test_ADeadlineInMillisecondsIsRefused() public {
        vm.expectRevert(errorOf(InvalidExpiry.selector, DEADLINE * 1000, START));
        queue(alice, cancelAfter(DEADLINE * 1000));
    }

    function test_EveryRouteSetsIt() public {
        instant(alice, Packing.pack(cancelAfter(DEADLINE + 1)), 1, noHints());
        _assertDeadline(DEADLINE + 1);
        delegate(alice, bob, START + 1 days);
        vm.prank(bob);
        gateway.submitFor(alice, only(cancelAfter(DEADLINE + 2)));
        _assertDeadline(DEADLINE + 2);
        assertQueued(signed(alice, BOB_KEY, only(cancelAfter(DEADLINE + 3))));
        _assertDeadline(DEADLINE + 3);
        gateway.relayPacked(Packing.pack(signed(alice, ALICE_KEY, only(cancelAfter(DEADLINE + 4)))), 1, 0, noHints());
        _assertDeadline(DEADLINE + 4);
    }

    function test_ARelayThatHoldsARenewalCannotExtendItOrLeaveItsQuotesLive() public {
        Instruction[] memory items = new Instruction[](2);
        (items[0], items[1]) = (cancelAfter(DEADLINE + 10), sell(101e8, 1e8));
        Bundle memory bundle = signed(alice, ALICE_KEY, items);
        vm.warp(DEADLINE + 50);
        assertQueued(bundle);
        vm.warp(DEADLINE + 51);
        run(bob, buy(101e8, 2e8));
        assertUntouched(alice);
    }

    function _assertDeadline(uint256 deadline) private {
        matcher.drain();
        vm.assertEq(lens.getVoidState(alice).deadline, deadline);
    }

    function _tradeWithoutAlice(uint256 price) private {
        queue(bob, sell(price, 1e8));
        run(carol, buy(price, 1e8));
    }
}
