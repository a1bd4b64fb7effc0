// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {Action, Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

/// @notice The price band, notional limits and cancel-only mode.
contract RiskControlsTest is Fixture {
    using InstructionBuilder for Instruction;

    /// @dev One on each of five levels a side: asks from 100 up, bids from 99 down.
    function setUp() public override {
        super.setUp();
        wallets.ladder(alice, sell(104e8, 1e8), 5, 1e8);
        wallets.ladder(alice, buy(95e8, 1e8), 5, 1e8);
        sequencer.setPriceBand(PAIR, 200);
        matcher.drain();
    }

    function test_WithNoOracleTheBandIsAroundTheBestOppositePrice() public {
        assertResult(run(bob, marketBuy(5e8)), Result.PriceBand);
        // The edge is 97.02, which 97 lies beyond.
        assertResult(run(bob, marketSell(5e8)), Result.PriceBand);
        assertTrades("1@100 1@101 1@102 1@99 1@98");
        assertSettled();
    }

    function test_ALimitOrderStoppedAtTheEdgeDoesNotRest() public {
        assertResult(run(bob, buy(104e8, 5e8)), Result.PriceBand);
        assertBook("1@99 1@98 1@97 1@96 1@95", "1@103 1@104");
        assertSettled();
    }

    function test_ALimitOrderAtTheEdgeRests() public {
        run(bob, buy(102e8, 5e8));
        vm.assertEq(book.getBestPrice(PAIR, false), 102e8);
    }

    function test_WithAnOracleTheBandIsAroundItsPrice() public {
        // The edge is 100.9902.
        useOracle(99.01e8);
        assertResult(run(bob, marketBuy(5e8)), Result.PriceBand);
        assertTrades("1@100");
        assertResult(run(carol, buy(101e8, 1e8)), Result.PriceBand);
        assertUntouched(carol);
    }

    function test_TheBandHoldsAMoveAndAFiredStop() public {
        uint256 stop = queue(carol, marketSell(5e8).stopAt(102e8));
        uint256 bid = queue(bob, buy(50e8, 5e8));
        run(bob, move(bid, 104e8));
        assertResult(bid, Result.PriceBand);
        assertResult(stop, Result.PriceBand);
        assertTrades("1@100 1@101 1@102 1@99 1@98");
        assertSettled();
    }

    function test_TheEdgeDoesNotDriftWhileASweepIsPaused() public {
        wallets.ladder(alice, sell(101e8, 1e8), 300, 0);
        matcher.drain();
        queue(bob, marketBuy(305e8));
        vm.assertGt(matcher.drain(), 1);
        vm.assertEq(book.getBestPrice(PAIR, true), 103e8);
    }

    function test_ABandChangeTakesEffectAtItsPlaceInTheQueue() public {
        uint256 held = queue(bob, marketBuy(5e8));
        sequencer.setPriceBand(PAIR, 0);
        assertResult(run(bob, marketSell(5e8)), Result.Filled);
        assertResult(held, Result.PriceBand);
    }

    function test_TheBandIsNarrowerThanThePrice() public {
        vm.expectRevert(errorOf(BandTooWide.selector, 9999));
        sequencer.setPriceBand(PAIR, 10_000);
    }

    function test_NotionalLimitsAndCancelOnlyDoNotReachWhatIsAlreadyQueued() public {
        uint256 id = queue(bob, buy(100e8, 1e8));
        sequencer.setNotionalLimits(PAIR, 500e8, 600e8);
        sequencer.setCancelOnly(PAIR, true);
        matcher.drain();
        assertResult(id, Result.Filled);
    }

    function test_EverySellCountsAgainstTheMaximumAtTheBestBidIfThatIsHigher() public {
        sequencer.setNotionalLimits(PAIR, 0, 990e8);
        Instruction[9] memory sells = [
            sell(2e8, 11e8),
            sell(2e8, 11e8).typed(Action.Ioc),
            sell(2e8, 11e8).typed(Action.Fok),
            sell(2e8, 11e8).typed(Action.PostOnly),
            sell(2e8, 11e8).stopAt(2e8),
            marketSell(11e8),
            marketSell(11e8).top(1),
            marketSell(11e8).typed(Action.Opponent),
            marketSell(11e8).stopAt(2e8)
        ];
        for (uint256 i = 0; i < sells.length; ++i) {
            vm.expectRevert(errorOf(AboveMaxNotional.selector, 1089e8, 990e8));
            queue(bob, sells[i]);
            sells[i].amount = 10e8;
            queue(bob, sells[i]);
        }
        vm.assertEq(locked(bob, weth), 90e18);
    }

    function test_ASellAboveTheBestBidCountsAtItsOwnLimit() public {
        sequencer.setNotionalLimits(PAIR, 0, 990e8);
        vm.expectRevert(errorOf(AboveMaxNotional.selector, 1000e8, 990e8));
        queue(bob, sell(100e8, 10e8));
    }

    function test_AMoveOfAnAskCountsAgainstTheMaximumAtTheBestBid() public {
        uint256 id = run(bob, sell(200e8, 11e8));
        sequencer.setNotionalLimits(PAIR, 0, 990e8);
        vm.expectRevert(errorOf(AboveMaxNotional.selector, 1089e8, 990e8));
        queue(bob, move(id, 2e8));
    }

    function test_TheBestBidDoesNotLiftASellOverTheMinimum() public {
        vm.expectRevert(errorOf(BelowMinNotional.selector, 0.5e8, 1e8));
        queue(bob, sell(0.5e8, 1e8));
    }

    function test_NotionalLimitsMustBeInOrderAndFit() public {
        vm.expectRevert(errorOf(InvalidNotionalLimits.selector, 2, 1));
        sequencer.setNotionalLimits(PAIR, 2, 1);
        vm.expectRevert(errorOf(InvalidNotionalLimits.selector, type(uint256).max, 0));
        sequencer.setNotionalLimits(PAIR, type(uint256).max, 0);
    }

    function test_NoSettingStopsACancelOrAWithdrawal() public {
        uint256 id = run(bob, buy(50e8, 2e8));
        sequencer.setCancelOnly(PAIR, true);
        run(bob, reduce(id, 1e8));
        sequencer.setNotionalLimits(PAIR, 1, 1);
        run(bob, cancel(id));
        withdraw(bob, usdc, USDC_FUNDS);
        vm.assertEq(usdc.balanceOf(bob), USDC_FUNDS);
    }

    function test_CancelOnlyConcernsOneMarketAndCanBeLifted() public {
        sequencer.setCancelOnly(PAIR, true);
        assertStatus(run(bob, buy(50e8, 1e8).on(newMarket(weth, usdc))), ILens.Status.Open);
        sequencer.setCancelOnly(PAIR, false);
        assertStatus(run(bob, buy(50e8, 1e8)), ILens.Status.Open);
    }
}
