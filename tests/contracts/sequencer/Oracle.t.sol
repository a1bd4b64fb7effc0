// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {Instruction} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

contract OracleTest is Fixture {
    using InstructionBuilder for Instruction;

    uint256 private _stop;

    function setUp() public override {
        super.setUp();
        useOracle(100e8);
        _stop = run(bob, buy(50e8, 1e8).stopAt(105e8));
    }

    function test_AnyonesPriceUpdateFiresStops() public {
        runPrice(104.99999999e8);
        assertStatus(_stop, ILens.Status.Waiting);
        feed.setAnswer(105e8);
        vm.prank(stranger);
        sequencer.requestPriceUpdate(PAIR);
        matcher.drain();
        assertStatus(_stop, ILens.Status.Open);
    }

    function test_ThePriceIsReadAtEnqueue() public {
        queuePrice(101e8);
        feed.setAnswer(200e8);
        matcher.drain();
        vm.assertEq(lens.getMarkets()[0].oraclePrice, 101e8);
        assertStatus(_stop, ILens.Status.Waiting);
    }

    function test_TheLastTradeIsTheMarkOnlyWithoutAFeed() public {
        queue(alice, sell(110e8, 1e8));
        run(carol, buy(110e8, 1e8));
        assertStatus(_stop, ILens.Status.Waiting);
        sequencer.setOracle(PAIR, address(0), 0);
        matcher.drain();
        assertStatus(_stop, ILens.Status.Open);
        vm.expectRevert(abi.encodeWithSelector(NoOracle.selector, PAIR));
        sequencer.requestPriceUpdate(PAIR);
    }

    function test_AFeedsDecimalsAreScaledToEight() public {
        sequencer.setOracle(PAIR, vm.deployCode("MockFeed.sol:MockFeed", abi.encode(18, 101.123456789e18)), MAX_AGE);
        matcher.drain();
        vm.assertEq(lens.getMarkets()[0].oraclePrice, 101.12345678e8);
        sequencer.setOracle(PAIR, vm.deployCode("MockFeed.sol:MockFeed", abi.encode(0, 102)), MAX_AGE);
        matcher.drain();
        vm.assertEq(lens.getMarkets()[0].oraclePrice, 102e8);
    }

    function test_AStaleOrFutureAnswerIsRefused() public {
        vm.warp(START + MAX_AGE);
        vm.assertEq(sequencer.requestPriceUpdate(PAIR), _stop + 1);
        vm.warp(START + MAX_AGE + 1);
        vm.expectRevert(errorOf(StaleOraclePrice.selector, START, MAX_AGE));
        sequencer.requestPriceUpdate(PAIR);
        feed.setUpdatedAt(START + 1 days);
        vm.expectRevert(errorOf(StaleOraclePrice.selector, START + 1 days, MAX_AGE));
        sequencer.requestPriceUpdate(PAIR);
    }

    function test_ANonPositiveOrHugeAnswerIsRefused() public {
        int256[5] memory answers = [int256(0), -1, type(int256).min, 2 ** 80, type(int256).max];
        for (uint256 i = 0; i < answers.length; ++i) {
            feed.setAnswer(answers[i]);
            vm.expectRevert(abi.encodeWithSelector(InvalidOraclePrice.selector, answers[i]));
            sequencer.requestPriceUpdate(PAIR);
        }
    }

    function test_AFeedThatDoesNotAnswerCannotBeSet() public {
        vm.expectRevert(errorOf(OracleUnavailable.selector, stranger));
        sequencer.setOracle(PAIR, stranger, MAX_AGE);
        vm.expectRevert(errorOf(OracleUnavailable.selector, address(usdc)));
        sequencer.setOracle(PAIR, address(usdc), MAX_AGE);
    }

    function test_AnOracleThatRevertsJamsNothing() public {
        queuePrice(105e8);
        feed.setReverting(true);
        vm.expectRevert(errorOf(OracleUnavailable.selector, address(feed)));
        sequencer.requestPriceUpdate(PAIR);
        _assertTradingGoesOn();
    }

    function test_AnOracleThatGoesStaleJamsNothing() public {
        queuePrice(105e8);
        vm.warp(START + 30 days);
        _assertTradingGoesOn();
    }

    function _assertTradingGoesOn() private {
        queue(alice, sell(50e8, 0.5e8));
        run(bob, cancel(_stop));
        assertTrades("0.5@50");
        assertBook("", "");
        assertSettled();
    }
}
