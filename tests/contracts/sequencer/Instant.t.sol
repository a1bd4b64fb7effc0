// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {IOrderBook} from "../../../contracts/interfaces/IOrderBook.sol";
import {Action, Instruction, InstructionV2, Result} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {Packing} from "../support/Packing.sol";
import {Log, vm} from "../support/Vm.sol";

/// @notice Requests that are queued and processed in one call end as if a matcher had come at once.
contract InstantTest is Fixture {
    using InstructionBuilder for Instruction;

    function test_AWalletPlacesFillsRepricesAndCancelsWithNoMatcher() public {
        (uint256 id, uint256 headId) = _send(alice, buy(100e8, 2e8));
        vm.assertEq(list(id, headId), list(1, 2));
        _send(bob, sell(100e8, 1e8));
        _send(alice, move(id, 110e8));
        assertBook("1@110", "");
        _send(alice, cancel(id));
        assertTrades("1@100");
        assertResult(id, Result.Cancelled);
        assertSettled();
    }

    function test_EveryRouteGivesTheSameIdsLogsAndBalances() public {
        wallets.ladder(alice, sell(109e8, 1e8), 10, 1e8);
        wallets.ladder(alice, buy(90e8, 1e8), 10, 1e8);
        matcher.drain();
        bytes32 other = newMarket(weth, usdc);
        uint256 id = nextRequestId();
        InstructionV2[] memory items = new InstructionV2[](14);
        items[0] = buy(80e8, 3e8).named(7).worst(0);
        items[1] = marketBuy(1e8).stopAt(101e8).worst(0);
        items[2] = sell(120e8, 1e8).stopAt(99e8).worst(0);
        items[3] = move(id, 70e8).worst(0);
        items[4] = move(id, 85e8).typed(Action.MovePostOnly).worst(0);
        items[5] = reduce(0, 1e8).named(7).worst(0);
        items[6] = marketBuy(3e8).worst(101e8);
        items[7] = spend(150e8).worst(110e8);
        items[8] = sell(98e8, 2e8).typed(Action.Fok).worst(0);
        items[9] = marketSell(5e8).top(2).worst(0);
        items[10] = marketSell(2e8).typed(Action.Opponent).worst(90e8);
        items[11] = cancel(id + 10).worst(0);
        items[12] = sell(1e8, 1e8).typed(Action.Ioc).worst(0);
        items[13] = buy(100e8, 1e8).on(other).worst(0);
        bytes32 queued = _outcomeBy(0, items);
        vm.assertEq(_outcomeBy(1, items), queued);
        vm.assertEq(_outcomeBy(2, items), queued);
    }

    function test_WaitingRequestsGoFirst() public {
        queue(alice, sell(100e8, 1e8));
        uint256 earlier = queue(carol, buy(100e8, 1e8));
        (uint256 id,) = _send(bob, buy(100e8, 1e8));
        assertResult(earlier, Result.Filled);
        assertStatus(id, ILens.Status.Open);
        assertSettled();
    }

    function test_WaitingRequestsCountAgainstTheBound() public {
        wallets.ladder(alice, buy(90e8, 1e8), 5, 1e8);
        // A rest takes 80 steps.
        (uint256 id, uint256 headId) = instant(bob, Packing.pack(buy(100e8, 1e8)), 160, noHints());
        vm.assertEq(list(id, headId), list(6, 3));
        assertStatus(id, ILens.Status.Queued);
    }

    function test_ABoundOfZeroOnlyQueues() public {
        (uint256 id, uint256 headId) = instant(bob, Packing.pack(buy(100e8, 1e8)), 0, noHints());
        vm.assertEq(list(id, headId, waiting()), list(1, 1, 1));
    }

    function test_ASweepThatOutlastsTheBoundStaysAtTheHeadAndTheNextCallResumesIt() public {
        wallets.ladder(alice, sell(100e8, 1e8), 5, 0);
        matcher.drain();
        (uint256 sweep,) = instant(bob, Packing.pack(buy(100e8, 5e8)), 100, noHints());
        vm.assertTrue(recorder.paused() && sequencer.isHeadOrder(sweep));
        assertTrades("1@100 1@100");
        (uint256 late,) = _send(alice, cancel(5));
        assertResult(sweep, Result.Filled);
        assertResult(late, Result.NotOpen);
        assertSettled();
    }

    function test_APausedHeadOfAnotherMarketIsResumedInItsOwn() public {
        bytes32 other = newMarket(usdc, weth);
        wallets.ladder(alice, sell(1e8, 1e8).on(other), 3, 0);
        matcher.drain();
        uint256 sweep = queue(bob, buy(1e8, 3e8).on(other));
        matcher.bounded(30, noHints());
        _send(carol, buy(100e8, 1e8));
        assertResult(sweep, Result.Filled);
        vm.assertEq(list(available(bob, usdc), available(bob, weth)), list(USDC_FUNDS + 2.997e6, 997e18));
        assertSettled();
    }

    function test_RequestsLeftOverBeyondTheRingKeepTheirOrder() public {
        wallets.ladder(alice, sell(100e8, 0.01e8), 130, 0);
        bytes memory packed;
        for (uint256 i = 0; i < 6; ++i) {
            packed = bytes.concat(packed, Packing.pack(sell(100e8, 0.01e8)));
        }
        // This frees five slots of the ring, for three of the new requests: two others are in the overflow.
        instant(bob, packed, 400, noHints());
        vm.assertEq(waiting(), 131);
        run(carol, buy(100e8, 1.36e8));
        uint256[] memory makers = recorder.makers();
        vm.assertEq(makers.length, 136);
        for (uint256 i = 0; i < makers.length; ++i) {
            vm.assertEq(makers[i], i + 1);
        }
        vm.assertEq(available(bob, weth), WETH_FUNDS - 0.06e18);
        assertSettled();
    }

    function test_ARefusalAtEnqueueFailsTheWholeCall() public {
        bytes memory packed = bytes.concat(Packing.pack(buy(100e8, 1e8)), Packing.pack(sell(200e8, 1001e8)));
        vm.expectRevert(shortOf(weth, 1001e18, WETH_FUNDS));
        vm.prank(bob);
        sequencer.submitAndProcess(packed, UNBOUNDED, 0, noHints(), address(0));
        assertStatus(queue(bob, buy(100e8, 1e8)), ILens.Status.Queued);
    }

    function test_TheCallRevertsBelowTheGasThatItWasToldToKeep() public {
        bytes memory packed = Packing.pack(buy(100e8, 1e8));
        vm.startPrank(bob);
        vm.expectRevert(errorOf(TooLittleGas.selector, 500_000));
        sequencer.submitAndProcess{gas: 500_000}(packed, UNBOUNDED, 500_000, noHints(), address(0));
        vm.expectRevert(errorOf(TooLittleGas.selector, UNBOUNDED));
        gateway.submitForAndProcess(bob, packed, UNBOUNDED, UNBOUNDED, noHints());
    }

    function test_TheRewardGoesToTheNamedMatcherOrElseTheCaller() public {
        sequencer.setFees(PAIR, 0, 10, 10_000);
        queue(alice, buy(100e8, 3e8));
        _send(bob, sell(100e8, 1e8));
        vm.prank(bob);
        sequencer.submitAndProcess(Packing.pack(sell(100e8, 2e8)), UNBOUNDED, 0, noHints(), stranger);
        vm.assertEq(vault.getReward(bob, address(usdc)), 0.1e6);
        vm.assertEq(vault.getReward(stranger, address(usdc)), 0.2e6);
    }

    function test_AStrangersFillOrKillWaitsUnlessTheStepsCoverItsLongestCheck() public {
        uint256 fok = queue(alice, buy(100e8, 1e8).typed(Action.Fok));
        (, uint256 headId) = instant(bob, Packing.pack(buy(90e8, 1e8)), 1000, noHints());
        vm.assertEq(headId, fok);
        (uint256 id, uint256 next) = instant(bob, Packing.pack(buy(91e8, 1e8).typed(Action.Fok)), 2400, noHints());
        vm.assertEq(next, id + 1);
        assertResult(fok, Result.Killed);
        assertBook("1@90", "");
    }

    function test_ASearchWithNoHintPausesAfter66Levels() public {
        wallets.ladder(alice, buy(34e8, 1e8), 66, 1e8);
        matcher.drain();
        (uint256 id, uint256 headId) = _send(bob, buy(33e8, 1e8));
        vm.assertEq(headId, id + 1);
        (id, headId) = _send(bob, buy(32e8, 1e8));
        vm.assertEq(headId, id);
        matcher.drain();
        assertStatus(id, ILens.Status.Open);
        assertSettled();
    }

    function _send(address user, Instruction memory instruction) private returns (uint256 id, uint256 headId) {
        return instant(user, Packing.pack(instruction), UNBOUNDED, noHints());
    }

    /// @dev Hashes every log of every contract, but for the one that ends a batch and names its matcher.
    function _outcomeBy(uint256 route, InstructionV2[] memory items) private returns (bytes32 outcome) {
        bytes memory packed;
        for (uint256 i = 0; i < items.length; ++i) {
            packed = bytes.concat(packed, Packing.pack(items[i]));
        }
        uint256 snapshot = vm.snapshotState();
        vm.recordLogs();
        vm.prank(bob);
        if (route == 0) book.processBounded(sequencer.submitV2(items), items.length, UNBOUNDED, noHints(), bob);
        else if (route == 1) sequencer.submitAndProcess(packed, UNBOUNDED, 0, noHints(), address(0));
        else gateway.submitForAndProcess(bob, packed, UNBOUNDED, 0, noHints());
        Log[] memory logs = vm.getRecordedLogs();
        vm.assertGt(logs.length, 3 * items.length);
        assertSettled();
        outcome = holdings();
        for (uint256 i = 0; i < logs.length; ++i) {
            if (logs[i].topics[0] != IOrderBook.BatchProcessed.selector) {
                outcome = keccak256(abi.encode(outcome, logs[i]));
            }
        }
        vm.revertToStateAndDelete(snapshot);
    }
}
