// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {InstructionBuilder} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

/// @notice Void orders, the switch and replaces in a market of rounds.
contract AuctionQuotesTest is Fixture {
    using InstructionBuilder for Instruction;

    uint256 private constant END = START + 100;

    bytes32 private _pair;
    uint256 private _ask;
    uint256 private _bid;

    function setUp() public override {
        super.setUp();
        _pair = newAuctionMarket(100, 0);
        _ask = queue(alice, sell(100e8, 1e8).on(_pair));
        queue(carol, sell(102e8, 5e8).on(_pair));
        _bid = run(bob, buy(102e8, 1e8).on(_pair));
    }

    function test_AnOrderVoidedInItsRoundTakesNoPart() public {
        vm.warp(END - 1);
        queue(alice, voidAll());
        _clearAt(END);
        assertTrades("1@102");
        assertResult(_ask, Result.Cancelled);
        assertUntouched(alice);
    }

    function test_VoidingOnceTheRoundHasEndedChangesNothingInIt() public {
        vm.warp(END);
        run(alice, voidAll());
        vm.assertTrue(isVoid(_ask));
        vm.assertFalse(lens.areVoidAtRoundEnd(list(_ask))[0]);
        _clearAt(END + 1000);
        assertResult(_ask, Result.Filled);
    }

    function test_ASwitchCountsIfItsDeadlineIsAtOrBeforeTheEndWhetherOrNotItIsRecorded() public {
        for (uint256 i = 0; i < 4; ++i) {
            uint256 snapshot = vm.snapshotState();
            queue(alice, cancelAfter(END + i % 2));
            vm.warp(END + 50);
            if (i > 1) queue(alice, cancelAfter(END + 500));
            _clearAt(END + 50);
            assertResult(_ask, i % 2 == 0 ? Result.Cancelled : Result.Filled);
            vm.revertToStateAndDelete(snapshot);
        }
    }

    function testFuzz_TheRoundsEndIsFoundAmongAnyNumberOfVoidings(uint8 before, uint8 afterwards) public {
        wallets.ladder(alice, voidAll(), 1 + before % 9, 0);
        uint256 live = queue(alice, sell(101e8, 1e8).on(_pair));
        vm.warp(END);
        wallets.ladder(alice, voidAll(), afterwards % 9, 0);
        sequencer.requestClear(_pair);
        for (uint256 calls = 0; waiting() != 0; ++calls) {
            vm.assertLt(calls, 50);
            matcher.bounded(1, noHints());
        }
        assertResult(_ask, Result.Cancelled);
        assertResult(live, Result.Filled);
    }

    function test_AStrangersRemovalWaitsForTheClearing() public {
        vm.warp(END);
        run(alice, voidAll());
        assertResult(run(stranger, cancel(_ask)), Result.NotOpen);
        assertResult(_ask, Result.Filled);
    }

    function test_AVoidIocEndsCancelled() public {
        uint256 ioc = queue(alice, sell(150e8, 1e8).on(_pair).typed(Action.Ioc));
        queue(alice, voidAll());
        _clearAt(END);
        assertResult(ioc, Result.Cancelled);
    }

    function test_AReplaceJoinsTheRoundAndKeepsItsOrdersType() public {
        uint256 ioc = queue(bob, buy(90e8, 1e8).on(_pair).typed(Action.Ioc));
        queue(bob, replace(ioc, 102e8, 9e8).on(_pair).typed(Action.ReplacePostOnly));
        run(carol, replace(_ask + 1, 101e8, -2e8).on(_pair).ofAsk());
        assertTrades("");
        _clearAt(END);
        assertTrades("1@102 3@102");
        assertResult(ioc, Result.NoLiquidity);
        assertSettled();
    }

    function _clearAt(uint256 time) private {
        vm.warp(time);
        sequencer.requestClear(_pair);
        matcher.drain();
    }
}
