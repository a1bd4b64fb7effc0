// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {Action, Instruction, Result, Stp} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {InstructionBuilder} from "../support/Instructions.sol";

contract SelfTradeTest is Fixture {
    using InstructionBuilder for Instruction;

    uint256 private _own;

    /// @dev Bob's ask stands between two of Alice's.
    function setUp() public override {
        super.setUp();
        queue(alice, sell(100e8, 1e8));
        _own = queue(bob, sell(100e8, 1e8));
        run(alice, sell(100e8, 1e8));
    }

    function test_CancelMakerRemovesTheRestingOrderAndGoesOn() public {
        _assertCancelsMaker(buy(100e8, 2e8).typed(Action.Ioc).withStp(Stp.CancelMaker));
    }

    function test_CancelTakerKeepsEarlierFillsAndTheRestingOrder() public {
        _assertCancelsTaker(buy(100e8, 2e8).withStp(Stp.CancelTaker));
    }

    function test_CancelBothEndsBoth() public {
        assertResult(run(bob, buy(100e8, 2e8).withStp(Stp.CancelBoth)), Result.SelfTrade);
        assertResult(_own, Result.SelfTrade);
        assertTrades("1@100");
        assertBook("", "1@100");
        assertSettled();
    }

    function test_ALimitOrderCancelsTheMakerByDefault() public {
        _assertCancelsMaker(buy(100e8, 2e8));
    }

    function test_AMarketOrderCancelsTheMakerByDefault() public {
        _assertCancelsMaker(marketBuy(2e8));
    }

    function test_ABudgetOrderCancelsTheMakerByDefault() public {
        _assertCancelsMaker(spend(200e8));
    }

    function test_AnIocCancelsTheTakerByDefault() public {
        _assertCancelsTaker(buy(100e8, 2e8).typed(Action.Ioc));
    }

    function test_AnOrderFilledBeforeItMeetsItsOwnCancelsNothing() public {
        assertResult(run(bob, buy(100e8, 1e8).withStp(Stp.CancelBoth)), Result.Filled);
        assertStatus(_own, ILens.Status.Open);
    }

    function test_AMovedOrderKeepsItsMode() public {
        uint256 bid = queue(bob, buy(90e8, 2e8).withStp(Stp.CancelTaker));
        run(bob, move(bid, 100e8));
        assertResult(bid, Result.SelfTrade);
        assertBook("", "2@100");
        assertSettled();
    }

    function test_AFiredStopKeepsItsMode() public {
        uint256 stop = queue(bob, marketBuy(1e8).stopAt(100e8).withStp(Stp.CancelBoth));
        run(carol, buy(100e8, 1e8));
        assertResult(stop, Result.SelfTrade);
        assertUntouched(bob);
    }

    function _assertCancelsMaker(Instruction memory order) private {
        assertResult(run(bob, order), Result.Filled);
        assertResult(_own, Result.SelfTrade);
        assertTrades("1@100 1@100");
        assertBook("", "");
        assertSettled();
    }

    function _assertCancelsTaker(Instruction memory order) private {
        assertResult(run(bob, order), Result.SelfTrade);
        assertTrades("1@100");
        assertBook("", "2@100");
        assertSettled();
    }
}
