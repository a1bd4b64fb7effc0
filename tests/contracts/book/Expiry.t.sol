// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {InstructionBuilder} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

contract ExpiryTest is Fixture {
    using InstructionBuilder for Instruction;

    uint256 private constant EXPIRY = START + 100;

    uint256 private _ask;

    function setUp() public override {
        super.setUp();
        _ask = run(alice, sell(100e8, 1e8).until(EXPIRY));
    }

    function test_TheClockIsTheTimeATakerWasQueued() public {
        vm.warp(EXPIRY - 1);
        queue(bob, buy(100e8, 1e8).until(EXPIRY));
        vm.warp(EXPIRY + 365 days);
        matcher.drain();
        assertTrades("1@100");
    }

    function test_AnExpiredOrderIsRefundedWhenATakerMeetsIt() public {
        queue(carol, sell(101e8, 1e8));
        vm.warp(EXPIRY);
        run(bob, buy(101e8, 2e8));
        assertTrades("1@101");
        assertResult(_ask, Result.Expired);
        assertUntouched(alice);
        assertBook("1@101", "");
    }

    function test_AnExpiredOrderInTheMiddleOfALevelNeverTrades() public {
        uint256 before = queue(carol, sell(99e8, 1e8));
        queue(alice, sell(99e8, 1e8).until(EXPIRY));
        uint256 behind = queue(carol, sell(99e8, 1e8));
        vm.warp(EXPIRY);
        run(bob, buy(100e8, 4e8));
        vm.assertEq(recorder.makers(), list(before, behind));
        assertUntouched(alice);
        assertSettled();
    }

    function test_AnyoneMayRemoveAnOrderOnceItHasExpired() public {
        vm.warp(EXPIRY - 1);
        vm.expectRevert(errorOf(NotOrderOwner.selector, _ask));
        queue(stranger, cancel(_ask));
        vm.warp(EXPIRY);
        vm.expectRevert(errorOf(NotOrderOwner.selector, _ask));
        queue(stranger, move(_ask, 1e8));
        run(stranger, cancel(_ask));
        assertResult(_ask, Result.Expired);
        assertUntouched(alice);
    }

    function test_AMoveNeitherDropsTheExpiryNorRevivesAnOrder() public {
        run(alice, move(_ask, 101e8));
        queue(bob, buy(90e8, 1e8));
        vm.warp(EXPIRY);
        run(alice, move(_ask, 90e8));
        assertResult(_ask, Result.Expired);
        assertUntouched(alice);
    }

    function test_AnExpiredOrderDoesNotRejectAPostOnly() public {
        vm.warp(EXPIRY);
        run(bob, buy(100e8, 1e8).typed(Action.PostOnly));
        assertBook("1@100", "");
        assertUntouched(alice);
    }

    function test_AnExpiredStopIsRefundedInsteadOfFiring() public {
        uint256 stop = queue(alice, marketBuy(1e8).stopAt(90e8).until(EXPIRY));
        queue(carol, sell(90e8, 2e8));
        vm.warp(EXPIRY);
        run(bob, buy(90e8, 1e8));
        assertResult(stop, Result.Expired);
        assertTrades("1@90");
        assertSettled();
    }

    function test_AFiredStopLimitKeepsItsExpiry() public {
        uint256 stop = queue(carol, buy(50e8, 1e8).stopAt(100e8).until(EXPIRY));
        run(bob, buy(100e8, 1e8));
        assertBook("1@50", "");
        vm.warp(EXPIRY);
        run(bob, marketSell(1e8));
        assertResult(stop, Result.Expired);
        assertUntouched(carol);
    }

    function test_TimePassingDuringASweepExpiresNoMaker() public {
        wallets.ladder(alice, sell(100e8, 1e8).until(EXPIRY), 399, 0);
        matcher.drain();
        uint256 sweep = queue(bob, buy(100e8, 400e8));
        vm.assertEq(matcher.step(1, 0), 0);
        vm.warp(EXPIRY);
        matcher.drain();
        assertResult(sweep, Result.Filled);
    }
}
