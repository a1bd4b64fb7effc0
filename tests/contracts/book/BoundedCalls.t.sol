// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, Instruction} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {Packing} from "../support/Packing.sol";
import {vm} from "../support/Vm.sol";

/// @notice A caller can bound the work of a call, and any bound gets the queue to the same end.
contract BoundedCallsTest is Fixture {
    using InstructionBuilder for Instruction;

    function test_EveryBoundGivesTheSameLogsAndBalances() public {
        wallets.ladder(alice, sell(110e8, 1e8), 10, 1e8);
        wallets.ladder(alice, buy(80e8, 1e8), 10, 1e8);
        wallets.ladder(carol, buy(70e8, 1e8).stopAt(103e8), 3, 1e8);
        queue(carol, marketBuy(2e8).stopAt(104e8));
        queue(bob, buy(104e8, 5e8));
        queue(bob, sell(85e8, 3e8).typed(Action.Fok));
        queue(alice, move(11, 60e8));
        queue(alice, cancel(12));
        queue(bob, marketSell(9e8).top(3));
        queue(bob, sell(100e8, 1e8).on(newMarket(weth, usdc)));
        uint256 snapshot = vm.snapshotState();
        matcher.drain();
        bytes memory expected = abi.encode(recorder.digest(), holdings());
        vm.revertToStateAndDelete(snapshot);

        uint256[7] memory bounds = [1, 3, 20, 21, 53, 500, UNBOUNDED];
        for (uint256 i = 0; i < bounds.length; ++i) {
            snapshot = vm.snapshotState();
            _callsToDrain(bounds[i], noHints());
            vm.assertEq(abi.encode(recorder.digest(), holdings()), expected);
            vm.revertToStateAndDelete(snapshot);
        }
    }

    function test_ABoundOfOneStepMakesAFillACall() public {
        wallets.ladder(alice, sell(100e8, 1e8), 5, 0);
        matcher.drain();
        queue(bob, buy(100e8, 5e8));
        // The first call only begins the request.
        for (uint256 fills = 0; fills <= 5; ++fills) {
            matcher.bounded(1, noHints());
            vm.assertEq(recorder.tradeCount(), fills);
        }
        assertSettled();
    }

    function test_ABoundOfOneStepWalksALevelACall() public {
        wallets.ladder(alice, buy(80e8, 1e8), 10, 1e8);
        matcher.drain();
        queue(bob, buy(70e8, 1e8));
        vm.assertLe(_callsToDrain(1, noHints()), 11);
    }

    function test_AWrongHintCannotUseUpASmallBound() public {
        wallets.ladder(alice, buy(80e8, 1e8), 10, 1e8);
        matcher.drain();
        uint256 id = queue(bob, buy(70e8, 1e8));
        vm.assertLe(_callsToDrain(1, list(Packing.requestHint(id, 75e8))), 11);
        queue(bob, buy(60e8, 1e8));
        vm.assertLe(_callsToDrain(1, new uint256[](16)), 12);
    }

    function test_ABoundOfZeroDoesNothing() public {
        queue(alice, buy(100e8, 1e8));
        vm.assertEq(list(matcher.bounded(0, noHints()), waiting()), list(0, 1));
    }

    function test_ACallKeepsToItsRangeAndSkipsWhatARivalDid() public {
        wallets.ladder(alice, buy(80e8, 1e8), 10, 1e8);
        vm.assertEq(book.processBounded(2, 5, UNBOUNDED, noHints(), address(0)), 0);
        vm.assertEq(book.processBounded(1, 3, UNBOUNDED, noHints(), address(0)), 3);
        vm.assertEq(book.processBounded(1, 3, UNBOUNDED, noHints(), address(0)), 0);
        vm.assertEq(book.processBounded(1, 10, 1, noHints(), address(0)), 1);
        vm.assertEq(book.processBounded(0, UNBOUNDED, UNBOUNDED, noHints(), address(0)), 6);
        vm.assertEq(book.processBounded(0, UNBOUNDED, UNBOUNDED, noHints(), address(0)), 0);
    }

    function test_TheRewardGoesToTheNamedMatcherOrElseTheCaller() public {
        sequencer.setFees(PAIR, 0, 10, 10_000);
        queue(alice, buy(100e8, 3e8));
        queue(bob, sell(100e8, 1e8));
        matcher.bounded(UNBOUNDED, noHints());
        book.processBounded(queue(bob, sell(100e8, 2e8)), 1, UNBOUNDED, noHints(), stranger);
        vm.assertEq(vault.getReward(address(matcher), address(usdc)), 0.1e6);
        vm.assertEq(vault.getReward(stranger, address(usdc)), 0.2e6);
    }

    function _callsToDrain(uint256 maxSteps, uint256[] memory hints) private returns (uint256 calls) {
        for (; waiting() != 0; ++calls) {
            require(calls < 500, "the queue is jammed");
            matcher.bounded(maxSteps, hints);
        }
    }
}

/// @notice A bounded call fits 1,000 gas a step, plus a stated overdraft. Each call is a transaction, so storage is cold.
/// forge-config: default.isolate = true
contract BoundedGasTest is Fixture {
    using InstructionBuilder for Instruction;

    /// @dev In steps: the first market, which the bound does not count, and the work that has begun.
    uint256 private constant OVERDRAFT = 125 + 250;
    uint256 private constant FOK_CHECK = 2400;

    function setUp() public override {
        super.setUp();
        sequencer.setFees(PAIR, 5, 10, 5000);
        wallets.ladderOfStrangers(weth, sell(200e8, 1e8), 200, 0.01e8);
        matcher.drain();
    }

    function test_ASweepOverStrangers() public {
        queue(bob, buy(200e8, 201e8));
        _assertEveryBoundFits(OVERDRAFT);
    }

    function test_AFillOrKillCheck() public {
        queue(bob, buy(200e8, 200e8).typed(Action.Fok));
        _assertEveryBoundFits(OVERDRAFT + FOK_CHECK);
    }

    function test_ACascadeOfStopsThatTakeAndWalk() public {
        wallets.ladderOfStrangers(usdc, marketBuy(1e8).stopAt(198e8), 20, 0.01e8);
        wallets.ladderOfStrangers(weth, sell(300e8, 1e8).stopAt(200e8), 20, 0.01e8);
        matcher.drain();
        queue(bob, buy(200e8, 1e8));
        _assertEveryBoundFits(OVERDRAFT);
    }

    function test_AnOverflowedQueueOfCheapRequests() public {
        wallets.ladder(bob, buy(1e8, 1e8).typed(Action.Ioc), 400, 0);
        _assertEveryBoundFits(OVERDRAFT);
    }

    function _assertEveryBoundFits(uint256 overdraft) private {
        uint256[4] memory bounds = [uint256(1), 100, 1000, 2600];
        for (uint256 i = 0; i < bounds.length; ++i) {
            uint256 snapshot = vm.snapshotState();
            for (uint256 calls = 0; calls < 8 && waiting() != 0; ++calls) {
                bytes memory data = matcher.boundedBatch(bounds[i], noHints());
                (bool ok,) = address(book).call{gas: 1000 * (bounds[i] + overdraft)}(data);
                vm.assertTrue(ok);
            }
            if (i == bounds.length - 1) vm.assertEq(waiting(), 0, "waiting");
            vm.revertToStateAndDelete(snapshot);
        }
    }
}
