// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, Instruction, Result, Stp} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

contract FillOrKillTest is Fixture {
    using InstructionBuilder for Instruction;

    function test_FillsWholeAcrossLevels() public {
        wallets.ladder(alice, sell(102e8, 1e8), 3, 1e8);
        assertResult(run(bob, _fok(102e8, 3e8)), Result.Filled);
        assertTrades("1@100 1@101 1@102");
        assertSettled();
    }

    function test_SellsWholeOrNotAtAll() public {
        wallets.ladder(alice, buy(99e8, 1e8), 2, 1e8);
        assertResult(run(bob, sell(100e8, 2e8).typed(Action.Fok)), Result.Killed);
        assertResult(run(bob, sell(99e8, 2e8).typed(Action.Fok)), Result.Filled);
        assertTrades("1@100 1@99");
    }

    function test_AKillLeavesEveryMakerUnchanged() public {
        wallets.ladder(alice, sell(102e8, 1e8), 3, 1e8);
        _assertKilled(_fok(101e8, 2.0001e8));
        _assertKilled(_fok(200e8, 3.0001e8));
        _assertKilled(_fok(99e8, 1e8));
    }

    function test_OwnAndExpiredOrdersAreNotLiquidityAndSurviveAKill() public {
        _restOwnExpiredAndLive();
        _assertKilled(_fok(100e8, 2e8).withStp(Stp.CancelMaker));
        _assertKilled(_fok(100e8, 2e8).withStp(Stp.CancelBoth));
        _assertKilled(_fok(100e8, 2e8));
    }

    function test_FillsPastOwnAndExpiredOrdersWhenItCancelsMakers() public {
        (uint256 own, uint256 expired) = _restOwnExpiredAndLive();
        assertResult(run(bob, _fok(100e8, 1e8).withStp(Stp.CancelMaker)), Result.Filled);
        assertResult(own, Result.SelfTrade);
        assertResult(expired, Result.Expired);
        assertUntouched(carol);
        assertSettled();
    }

    function test_AnOwnOrderInTheWayKillsItBeforeAnyFill() public {
        queue(alice, sell(100e8, 1e8));
        queue(bob, sell(100e8, 1e8));
        queue(alice, sell(100e8, 1e8));
        _assertKilled(_fok(100e8, 2e8));
        assertResult(run(bob, _fok(100e8, 1e8)), Result.Filled);
    }

    function test_AnOwnOrderThatHasExpiredIsNotInTheWay() public {
        queue(bob, sell(100e8, 1e8).until(START + 1));
        queue(alice, sell(100e8, 1e8));
        vm.warp(START + 1);
        assertResult(run(bob, _fok(100e8, 1e8)), Result.Filled);
    }

    function test_MoreThan200MakersKillIt() public {
        wallets.ladder(alice, sell(100e8, 1e8), 201, 0);
        _assertKilled(_fok(100e8, 201e8));
        assertResult(run(bob, _fok(100e8, 200e8)), Result.Filled);
    }

    function test_LiquidityBeyondTheBandDoesNotCount() public {
        sequencer.setPriceBand(PAIR, 100);
        wallets.ladder(alice, sell(102e8, 1e8), 3, 1e8);
        _assertKilled(_fok(102e8, 3e8));
    }

    function test_OneThatPausesLateInABatchStillFillsWhole() public {
        wallets.ladder(alice, sell(100e8, 1e8), 350, 0);
        matcher.drain();
        queue(carol, buy(100e8, 150e8));
        uint256 id = queue(bob, _fok(100e8, 200e8));
        vm.assertEq(matcher.step(2, 0), 1);
        run(alice, cancel(350));
        assertResult(id, Result.Filled);
        assertSettled();
    }

    function _restOwnExpiredAndLive() private returns (uint256 own, uint256 expired) {
        own = queue(bob, sell(100e8, 1e8));
        expired = queue(carol, sell(100e8, 1e8).until(START + 1));
        queue(alice, sell(100e8, 1e8));
        vm.warp(START + 1);
    }

    function _assertKilled(Instruction memory order) private {
        matcher.drain();
        bytes memory before = _state();
        assertResult(run(bob, order), Result.Killed);
        vm.assertEq(_state(), before);
        assertTrades("");
        assertSettled();
    }

    function _state() private view returns (bytes memory state) {
        state = abi.encode(checker.orders(PAIR, true, false));
        for (uint256 i = 0; i < traders.length; ++i) {
            state = abi.encode(state, available(traders[i], weth), available(traders[i], usdc));
        }
    }

    function _fok(uint256 price, uint256 amount) private pure returns (Instruction memory) {
        return buy(price, amount).typed(Action.Fok);
    }
}
