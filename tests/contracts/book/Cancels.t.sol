// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Result} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

contract CancelsTest is Fixture {
    function test_ACancelQueuedBehindItsOrdersFillIsANoOpAndTheQueueAdvances() public {
        uint256 ask = run(alice, sell(100e8, 1e8));
        queue(bob, buy(100e8, 1e8));
        uint256 removal = queue(alice, cancel(ask));
        queue(carol, buy(99e8, 1e8));
        vm.assertEq(matcher.step(3, 0), 3);
        assertResult(removal, Result.NotOpen);
        assertBook("1@99", "");
        assertSettled();
    }

    function test_ACancelRemovesNothingUntilItsTurn() public {
        uint256 ask = run(alice, sell(100e8, 1e8));
        uint256 removal = queue(alice, cancel(ask));
        assertBook("", "1@100");
        run(bob, buy(100e8, 1e8));
        assertResult(removal, Result.Ok);
        assertResult(ask, Result.Cancelled);
        assertUntouched(alice);
    }

    function test_ACancelMayNameAnOrderThatIsStillQueued() public {
        uint256 bid = queue(alice, buy(100e8, 1e8));
        queue(alice, cancel(bid));
        assertResult(run(alice, cancel(bid)), Result.NotOpen);
        assertResult(bid, Result.Cancelled);
        assertUntouched(alice);
    }

    function test_CancellingWhatIsFinishedOrNoOrderIsANoOpForAnyone() public {
        uint256 bid = queue(alice, buy(100e8, 1e8));
        uint256 removal = queue(alice, cancel(bid));
        assertResult(run(bob, cancel(removal)), Result.NotOpen);
        assertResult(run(stranger, cancel(bid)), Result.NotOpen);
    }

    function testFuzz_ACancelReturnsTheWholeLock(uint16 ticks, uint16 lots, uint16 sold) public {
        uint256 price = 100e8 + uint256(ticks) * 0.01e8;
        uint256 filled = 0.01e8 + uint256(sold) * 1e4;
        uint256 bid = queue(alice, buy(price, filled + (uint256(lots) + 1) * 1e4));
        queue(bob, sell(price, filled));
        run(alice, cancel(bid));
        vm.assertEq(list(available(alice, usdc), locked(alice, usdc)), list(USDC_FUNDS - price * filled / 1e10, 0));
    }

    function test_CancellingHeadMiddleAndTailOrdersKeepsBothWalksInAgreement() public {
        _cancelInEveryOrder(0);
    }

    function test_CancellingBestMiddleAndLastLevelsKeepsBothWalksInAgreement() public {
        _cancelInEveryOrder(1e8);
    }

    /// @dev Every ordered pair out of four orders goes, a fifth order joins, and a taker meets those that are left.
    function _cancelInEveryOrder(uint256 step) private {
        for (uint256 id = 1; id <= 4; ++id) {
            queue(alice, sell(100e8 + id * step, 1e8));
        }
        matcher.drain();
        for (uint256 i = 0; i < 16; ++i) {
            (uint256 first, uint256 second) = (1 + i / 4, 1 + i % 4);
            if (first == second) continue;
            uint256 snapshot = vm.snapshotState();
            run(alice, cancel(first));
            checker.checkLists(PAIR);
            run(alice, cancel(second));
            checker.checkLists(PAIR);
            uint256 joiner = run(alice, sell(100e8 + 5 * step, 1e8));
            checker.checkLists(PAIR);

            run(bob, marketBuy(3e8));
            uint256 lower = 1;
            while (lower == first || lower == second) ++lower;
            vm.assertEq(recorder.makers(), list(lower, 10 - first - second - lower, joiner));
            assertBook("", "");
            vm.revertToStateAndDelete(snapshot);
        }
    }
}
