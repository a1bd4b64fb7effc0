// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {Action, Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {Phase} from "../../../contracts/lib/matching/Progress.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

contract VoidOrdersTest is Fixture {
    using InstructionBuilder for Instruction;

    uint256 private _ask;

    function setUp() public override {
        super.setUp();
        _ask = run(alice, sell(100e8, 1e8));
    }

    function test_OneRequestVoidsAllThatWasQueuedBeforeItInEveryMarketAndNothingAfter() public {
        uint256 elsewhere = queue(alice, buy(90e8, 1e8).on(newMarket(weth, usdc)));
        uint256 others = queue(carol, sell(102e8, 1e8));
        vm.prank(alice);
        uint256 request = sequencer.voidAll();
        uint256 later = run(alice, sell(101e8, 1e8));
        assertResult(request, Result.Ok);
        vm.assertEq(lens.getVoidTimes(list(_ask, elsewhere, later)), list(1, 1, 0));
        vm.assertEq(abi.encode(lens.getVoidState(alice)), abi.encode(request, request, 0));
        vm.assertEq(locked(alice, weth), 2e18);

        run(bob, buy(102e8, 3e8));
        vm.assertEq(recorder.makers(), list(later, others));
        assertResult(_ask, Result.Cancelled);
        assertSettled();
    }

    function test_ATakerThatWasQueuedFirstStillTrades() public {
        queue(bob, buy(100e8, 1e8));
        run(alice, voidAll());
        assertTrades("1@100");
    }

    function test_AVoidOrderInTheMiddleOfALevelNeverTrades() public {
        uint256 before = queue(carol, sell(99e8, 1e8));
        queue(alice, sell(99e8, 1e8));
        uint256 behind = queue(carol, sell(99e8, 1e8));
        queue(alice, voidAll());
        run(bob, buy(100e8, 4e8));
        vm.assertEq(recorder.makers(), list(before, behind));
        assertUntouched(alice);
    }

    function test_AnyoneMayCancelAVoidOrderAndNoLiveOne() public {
        vm.expectRevert(errorOf(NotOrderOwner.selector, _ask));
        queue(stranger, cancel(_ask));
        queue(alice, voidAll());
        uint256 later = run(alice, buy(90e8, 1e8));
        vm.expectRevert(errorOf(NotOrderOwner.selector, later));
        queue(stranger, cancel(later));
        vm.expectRevert(errorOf(NotOrderOwner.selector, _ask));
        queue(stranger, reduce(_ask, 1e8));

        uint256 first = queue(stranger, cancel(_ask));
        assertResult(run(stranger, cancel(_ask)), Result.NotOpen);
        assertResult(first, Result.Ok);
        assertResult(_ask, Result.Cancelled);
        assertBook("1@90", "");
        assertSettled();
    }

    function test_ItIsNoLiquidityForAFillOrKill() public {
        queue(carol, sell(100e8, 1e8));
        queue(alice, voidAll());
        assertResult(run(bob, buy(100e8, 2e8).typed(Action.Fok)), Result.Killed);
        assertBook("", "2@100");
        assertResult(run(bob, buy(100e8, 1e8).typed(Action.Fok)), Result.Filled);
        assertUntouched(alice);
    }

    function test_ItRejectsNoPostOnlyOrder() public {
        queue(alice, voidAll());
        run(bob, buy(100e8, 1e8).typed(Action.PostOnly));
        assertBook("1@100", "");
    }

    function test_APostOnlyMoveRemovesLapsedOrdersInItsWayAndStopsAtALiveOne() public {
        queue(alice, voidAll());
        queue(carol, sell(101e8, 1e8).until(START + 1));
        queue(carol, sell(102e8, 1e8));
        uint256 bid = run(bob, buy(90e8, 1e8));
        vm.warp(START + 1);
        uint256 snapshot = vm.snapshotState();
        assertResult(run(bob, move(bid, 102e8).typed(Action.MovePostOnly)), Result.WouldTake);
        assertBook("1@90", "1@102");
        assertSettled();
        vm.revertToStateAndDelete(snapshot);

        uint256 request = queue(bob, replace(bid, 101e8, 1e8).typed(Action.ReplacePostOnly));
        matcher.bounded(1, noHints());
        vm.assertEq(abi.encode(lens.getPausedRequest()), abi.encode(request, PAIR, Phase.Evicting, 0, 0, 0, 0, 0, 0, 0));
        while (waiting() != 0) matcher.bounded(1, noHints());
        assertBook("2@101", "1@102");
        assertSettled();
    }

    function test_NoAmendmentRevivesIt() public {
        uint256[] memory bids = list(queue(alice, buy(90e8, 1e8)), queue(alice, buy(90e8, 1e8)));
        queue(alice, voidAll());
        uint256[] memory requests = list(
            queue(alice, move(bids[0], 95e8)),
            queue(alice, replace(bids[1], 95e8, 1e8)),
            run(alice, reduce(_ask, 0.5e8))
        );
        for (uint256 i = 0; i < requests.length; ++i) {
            assertResult(requests[i], Result.Cancelled);
        }
        assertBook("", "");
        assertUntouched(alice);
    }

    function test_AVoidStopIsRemovedInsteadOfFiring() public {
        uint256 stop = queue(bob, marketBuy(1e8).stopAt(90e8));
        queue(bob, voidAll());
        uint256 later = run(bob, buy(50e8, 1e8).stopAt(90e8));
        vm.assertTrue(isVoid(stop));
        trade(90e8);
        assertResult(stop, Result.Cancelled);
        vm.assertEq(recorder.triggered(), list(later));
        assertTrades("1@90");
        assertSettled();
    }

    function test_AVoidOrderThatHasAlsoExpiredEndsCancelled() public {
        uint256 ask = queue(carol, sell(99e8, 1e8).until(START + 1));
        queue(carol, voidAll());
        vm.warp(START + 1);
        run(bob, buy(99e8, 1e8));
        assertResult(ask, Result.Cancelled);
    }

    function test_NeitherCancelOnlyNorAFullQueueRefusesVoidingOrTheSwitch() public {
        vm.pauseGasMetering();
        wallets.ladder(bob, buy(1e8, 1e8), 10_000, 0);
        sequencer.setCancelOnly(PAIR, true);
        queue(alice, voidAll());
        queue(alice, cancelAfter(START + 1));
        vm.assertEq(waiting(), 10_002);
    }

    function test_TheyTakeNoOtherField() public {
        bytes[2] memory plain = [abi.encode(voidAll()), abi.encode(cancelAfter(0))];
        for (uint256 i = 2; i < 22; ++i) {
            // The switch's deadline is its expiry.
            if (i == 13) continue;
            bytes memory changed = bytes.concat(plain[i % 2]);
            changed[i / 2 * 32 + 31] = 0x01;
            vm.expectRevert(UnexpectedField.selector);
            queue(alice, abi.decode(changed, (Instruction)));
        }
    }

    function test_TheBestOrderIsReadWithItsVoidTime() public {
        run(alice, cancelAfter(START + 5));
        (ILens.OrderInfo memory best, uint256 voidTime) = lens.getBestOrder(PAIR, true);
        vm.assertEq(list(best.id, voidTime), list(_ask, START + 5));
        (best, voidTime) = lens.getBestOrder(PAIR, false);
        vm.assertEq(list(best.id, voidTime), list(0, 0));
    }
}
