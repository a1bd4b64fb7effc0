// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {InstructionBuilder} from "../support/Instructions.sol";
import {Packing} from "../support/Packing.sol";
import {vm} from "../support/Vm.sol";

/// @notice A funded bid ends at the price of its last move, however far the matcher had got when each was queued.
contract MoveChainsTest is Fixture {
    using InstructionBuilder for Instruction;

    address[] private _senders;
    Instruction[] private _chain;

    function test_UpDownAndUp() public {
        _add(alice, buy(100e8, 2e8));
        _add(alice, move(1, 110e8));
        _add(alice, move(1, 105e8));
        _add(alice, move(1, 112e8));
        _assertEveryScheduleGives("2@112", "");
    }

    function test_PostOnlyMovesThatAreTurnedDownOrNot() public {
        queue(bob, sell(120e8, 1e8));
        uint256 id = run(alice, buy(100e8, 2e8));
        _add(alice, move(id, 125e8).typed(Action.MovePostOnly));
        _add(alice, move(id, 110e8).typed(Action.MovePostOnly));
        _add(alice, move(id, 90e8).typed(Action.MovePostOnly));
        _add(alice, move(id, 112e8));
        _assertEveryScheduleGives("2@112", "1@120");
    }

    function test_AnOpponentBuyThatRestsFarBelowItsFunding() public {
        run(bob, sell(200e8, 1e8));
        _add(bob, sell(100e8, 1e8));
        _add(alice, marketBuy(3e8).typed(Action.Opponent));
        _add(alice, move(3, 105e8));
        _add(alice, move(3, 112e8));
        _assertEveryScheduleGives("2@112", "1@200");
    }

    function test_AStopThatFiresBetweenItsMoves() public {
        queue(bob, sell(200e8, 1e8));
        uint256 id = run(alice, buy(100e8, 2e8).stopAt(200e8));
        _add(alice, move(id, 110e8));
        _add(carol, buy(200e8, 1e8));
        _add(alice, move(id, 90e8));
        _add(alice, move(id, 112e8));
        _assertEveryScheduleGives("2@112", "");
    }

    function test_ABidThatIsFilledAndReducedBetweenItsMoves() public {
        uint256 id = run(alice, buy(100e8, 4e8));
        _add(alice, move(id, 90e8));
        _add(bob, sell(90e8, 1e8));
        _add(alice, reduce(id, 1e8));
        _add(alice, move(id, 112e8));
        _assertEveryScheduleGives("2@112", "");
    }

    /// @dev The Sequencer keeps a bid's waiting moves in a table of 64 slots, by its id.
    function test_TwoBidsWhoseIdsShareASlot() public {
        (uint256 first, uint256 second) = _bidsSixtyFourApart();
        _add(alice, move(first, 50e8));
        _add(carol, move(second, 60e8));
        _add(carol, move(second, 130e8));
        _add(alice, move(first, 120e8));
        _assertEveryScheduleGives("1@130 1@120", "");
    }

    function test_EachMoveLocksJustItsRiseFromTheOneBefore() public {
        (uint256 first, uint256 second) = _bidsSixtyFourApart();
        queue(alice, move(first, 50e8));
        queue(carol, move(second, 60e8));
        queue(alice, move(first, 70e8));
        queue(carol, move(second, 65e8));
        vm.assertEq(list(locked(alice, usdc), locked(carol, usdc)), list(120e6, 105e6));
        // The first bid gives up the slot while the second still has a move waiting.
        matcher.step(3, 0);
        queue(carol, move(second, 66e8));
        queue(alice, move(first, 72e8));
        queue(alice, move(first, 75e8));
        vm.assertEq(list(locked(alice, usdc), locked(carol, usdc)), list(75e6, 66e6));
        matcher.drain();
        assertBook("1@75 1@66", "");
    }

    function test_AMoveThatAnInstantCallLeavesOverCountsForTheNext() public {
        uint256 id = run(alice, buy(100e8, 1e8));
        bytes memory moves =
            bytes.concat(Packing.pack(move(id, 110e8)), Packing.pack(move(id, 50e8)), Packing.pack(move(id, 60e8)));
        instant(alice, moves, 1, noHints());
        vm.assertEq(list(waiting(), locked(alice, usdc)), list(2, 120e6));
        queue(alice, move(id, 112e8));
        vm.assertEq(locked(alice, usdc), 172e6);
        matcher.drain();
        assertBook("1@112", "");
        assertSettled();
    }

    function test_ARiseThatTheFreeBalanceCannotPayIsRefusedAtEnqueue() public {
        uint256 id = run(alice, buy(100e8, 2e8));
        withdraw(alice, usdc, USDC_FUNDS - 200e6);
        queue(alice, move(id, 50e8));
        vm.expectRevert(shortOf(usdc, 100e6, 0));
        queue(alice, move(id, 100e8));
        matcher.drain();
        assertResult(run(alice, move(id, 100e8)), Result.Ok);
    }

    function _add(address sender, Instruction memory instruction) private {
        _senders.push(sender);
        _chain.push(instruction);
    }

    function _bidsSixtyFourApart() private returns (uint256 first, uint256 second) {
        first = queue(alice, buy(100e8, 1e8));
        wallets.ladder(bob, sell(500e8, 1e8).typed(Action.Ioc), 63, 0);
        second = run(carol, buy(100e8, 1e8));
        vm.assertEq(second, first + 64);
    }

    /// @dev Before each of the four requests, the matcher processes any number of those that are waiting. Each is
    /// tried with the requests queued plainly, and with them left over by instant calls.
    function _assertEveryScheduleGives(string memory bids, string memory asks) private {
        for (uint256 schedule = 0; schedule < 2 * 24; ++schedule) {
            uint256 snapshot = vm.snapshotState();
            uint256 digits = schedule / 2;
            for (uint256 i = 0; i < 4; ++i) {
                matcher.step(digits % (i + 1), 0);
                digits /= i + 1;
                if (schedule % 2 == 0) queue(_senders[i], _chain[i]);
                else instant(_senders[i], Packing.pack(_chain[i]), 0, noHints());
            }
            matcher.drain();
            vm.assertEq(recorder.resultCount(Result.Underfunded), 0);
            assertBook(bids, asks);
            assertSettled();
            vm.revertToStateAndDelete(snapshot);
        }
    }
}
