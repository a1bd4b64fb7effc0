// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {Action, Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {Request} from "../../../contracts/types/Request.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {Packing} from "../support/Packing.sol";
import {vm} from "../support/Vm.sol";

/// @notice An order without a limit takes nothing beyond its worst price.
contract WorstPricesTest is Fixture {
    using InstructionBuilder for Instruction;

    /// @dev One on each of five levels a side: asks from 100 up, bids from 99 down.
    function setUp() public override {
        super.setUp();
        wallets.ladder(alice, sell(104e8, 1e8), 5, 1e8);
        wallets.ladder(alice, buy(95e8, 1e8), 5, 1e8);
        matcher.drain();
    }

    function test_AMarketOrderTakesUpToItsWorstPriceAndGetsTheRestBack() public {
        assertResult(run(bob, marketBuy(5e8).worst(102e8)), Result.PriceBand);
        assertResult(run(carol, marketSell(5e8).worst(97.01e8)), Result.PriceBand);
        assertTrades("1@100 1@101 1@102 1@99 1@98");
        vm.assertEq(list(available(bob, usdc), available(carol, weth)), list(USDC_FUNDS - 303e6, 998e18));
        assertSettled();
    }

    function test_AnOrderThatFillsWithinItsWorstPriceIsFilled() public {
        assertResult(run(bob, marketBuy(2e8).worst(101e8)), Result.Filled);
        assertResult(run(bob, marketSell(2e8).worst(98e8)), Result.Filled);
    }

    function test_AnOrderThatEmptiesTheSideEndsForWantOfLiquidity() public {
        assertResult(run(bob, marketBuy(6e8).worst(104e8)), Result.NoLiquidity);
        assertResult(run(bob, marketSell(6e8).worst(95e8)), Result.NoLiquidity);
        assertResult(run(bob, marketBuy(1e8).typed(Action.Opponent).worst(104e8)), Result.NoLiquidity);
        assertResult(run(bob, marketSell(1e8).typed(Action.Opponent).worst(95e8)), Result.NoLiquidity);
        assertBook("", "");
        assertSettled();
    }

    function test_ABudgetOrderStopsAtItsWorstPrice() public {
        assertResult(run(bob, spend(1000e8).worst(101.99e8)), Result.PriceBand);
        assertTrades("1@100 1@101");
        vm.assertEq(available(bob, usdc), USDC_FUNDS - 201e6);
        assertResult(run(bob, spend(51e8).worst(102e8)), Result.Filled);
        assertSettled();
    }

    function test_ATopNOrderStopsAtItsWorstPriceIfThatIsTighter() public {
        assertResult(run(bob, marketBuy(5e8).top(3).worst(101e8)), Result.PriceBand);
        assertResult(run(bob, marketSell(5e8).top(3).worst(98e8)), Result.PriceBand);
        assertTrades("1@100 1@101 1@99 1@98");
        assertSettled();
    }

    function test_ATopNOrderKeepsToItsLevelsIfTheyAreNoLooser() public {
        assertResult(run(bob, marketBuy(5e8).top(2).worst(101e8)), Result.NoLiquidity);
        assertResult(run(bob, marketSell(5e8).top(2).worst(95e8)), Result.NoLiquidity);
        assertTrades("1@100 1@101 1@99 1@98");
    }

    function test_AnOpponentBuyWithinItsWorstPriceRestsAtTheLevelThatItTook() public {
        run(bob, marketBuy(3e8).typed(Action.Opponent).worst(103e8));
        assertBook("2@100 1@99 1@98 1@97 1@96 1@95", "1@101 1@102 1@103 1@104");
        assertSettled();
    }

    function test_AnOpponentSellAtJustItsWorstPriceRests() public {
        run(bob, marketSell(3e8).typed(Action.Opponent).worst(99e8));
        assertBook("1@98 1@97 1@96 1@95", "2@99 1@100 1@101 1@102 1@103 1@104");
        assertSettled();
    }

    function test_AStopMarketOrderKeepsItsWorstPriceWhileItWaits() public {
        useOracle(99.5e8);
        uint256 purchase = queue(bob, marketBuy(5e8).stopAt(100e8).worst(101e8));
        uint256 sale = run(bob, marketSell(5e8).stopAt(99e8).worst(97e8));
        runPrice(100e8);
        runPrice(99e8);
        assertTrades("1@100 1@101 1@99 1@98 1@97");
        assertResult(purchase, Result.PriceBand);
        assertResult(sale, Result.PriceBand);
        assertSettled();
    }

    function test_NoTypeTradesOrRestsWhenTheBestLevelIsBeyondItsWorstPrice() public {
        useOracle(99.5e8);
        for (uint256 i = 0; i < 9; ++i) {
            assertResult(run(bob, _withoutLimit(i).worst(99.5e8)), Result.PriceBand);
        }
        assertTrades("");
        assertUntouched(bob);
    }

    function test_WhoeverGoesFirstCannotSetThePriceOfAnyType() public {
        useOracle(99.5e8);
        queue(carol, buy(104e8, 5e8));
        queue(carol, sell(95e8, 5e8));
        queue(carol, sell(10_000_000e8, 0.01e8));
        run(carol, buy(1e8, 100e8));
        for (uint256 i = 0; i < 9; ++i) {
            Instruction memory order = _withoutLimit(i);
            assertResult(run(bob, order.worst(order.isAsk ? 90e8 : 110e8)), Result.PriceBand);
        }
        assertUntouched(bob);
    }

    function test_TheWorstPriceHoldsByTheDelegatedAndInstantRoutes() public {
        vm.prank(bob);
        gateway.submitForV2(bob, only(marketBuy(5e8).worst(100e8)));
        instant(bob, Packing.pack(marketSell(5e8).worst(99e8)), UNBOUNDED, noHints());
        vm.prank(bob);
        gateway.submitForAndProcess(bob, Packing.pack(marketBuy(5e8).worst(101e8)), 0, 0, noHints());
        matcher.drain();
        assertTrades("1@100 1@99 1@101");
        vm.assertEq(recorder.resultCount(Result.PriceBand), 3);
    }

    function test_TheTighterOfTheBandAndTheWorstPriceHolds() public {
        sequencer.setPriceBand(PAIR, 200);
        assertResult(run(bob, marketBuy(5e8).worst(104e8)), Result.PriceBand);
        assertResult(run(bob, marketSell(5e8).worst(99e8)), Result.PriceBand);
        assertTrades("1@100 1@101 1@102 1@99");
    }

    function test_APausedSweepRemembersItsWorstPrice() public {
        uint256 id = queue(bob, marketSell(5e8).worst(97e8));
        matcher.bounded(60, noHints());
        vm.assertTrue(recorder.paused());
        matcher.drain();
        assertTrades("1@99 1@98 1@97");
        assertResult(id, Result.PriceBand);
    }

    function test_AnOrderReadsBackAsItWasSent() public {
        for (uint256 i = 0; i < 9; ++i) {
            Instruction memory order = _withoutLimit(i);
            uint256 id = queue(bob, order.worst(101e8));
            ILens.OrderInfo memory info = lens.getOrder(id);
            vm.assertEq(uint256(info.action), uint256(order.action));
            vm.assertEq(list(info.remaining, info.stopPrice), list(order.amount, order.stopPrice));
            vm.assertEq(lens.getWorstPrices(list(id)), list(101e8));
        }
    }

    function test_TheLensGivesAWorstPriceOnlyWhileItCanMatter() public {
        uint256 stop = run(bob, marketSell(1e8).stopAt(50e8).worst(49e8));
        uint256 stopLimit = run(bob, sell(49e8, 1e8).stopAt(50e8));
        uint256 finished = run(bob, marketBuy(1e8).worst(100e8));
        vm.assertEq(lens.getWorstPrices(list(stop, stopLimit, finished)), list(49e8, 0, 0));
        uint256 removal = queue(bob, cancel(stop));
        vm.assertEq(lens.getWorstPrices(list(removal, queue(bob, marketBuy(1e8)), UNBOUNDED)), list(0, 0, 0));
        matcher.drain();
        vm.assertEq(lens.getWorstPrices(list(stop)), list(0));
    }

    function test_AWorstPriceSetsBitSevenAndFillsAFieldThatTheActionLeavesUnused() public {
        for (uint256 i = 0; i < 7; ++i) {
            uint256 plain = _word(queue(bob, _withoutLimit(i)));
            uint256 bounded = _word(queue(bob, _withoutLimit(i).worst(MAX_PRICE)));
            vm.assertEq(plain & 128, 0);
            vm.assertEq(bounded, plain | 128 | MAX_PRICE / 0.01e8 << (i == 6 ? 56 : 176));
        }
    }

    function test_AnOrderWithoutAWorstPriceTakesAnyPrice() public {
        queue(carol, buy(0.01e8, 100e8));
        vm.prank(bob);
        sequencer.placeMarketOrder(PAIR, true, 6e8);
        matcher.drain();
        assertTrades("1@99 1@98 1@97 1@96 1@95 1@0.01");
    }

    function test_AWorstPriceMustBeAPriceOfTheMarket() public {
        for (uint256 i = 0; i < 9; ++i) {
            vm.expectRevert(errorOf(PriceOffTick.selector, 100.001e8, 0.01e8));
            queue(bob, _withoutLimit(i).worst(100.001e8));
            vm.expectRevert(errorOf(PriceTooLarge.selector, MAX_PRICE + 0.01e8, MAX_PRICE));
            queue(bob, _withoutLimit(i).worst(MAX_PRICE + 0.01e8));
        }
    }

    function test_NoOtherActionTakesAWorstPrice() public {
        Instruction[9] memory others = [
            buy(100e8, 1e8),
            buy(100e8, 1e8).typed(Action.Ioc),
            buy(100e8, 1e8).typed(Action.Fok),
            buy(100e8, 1e8).typed(Action.PostOnly),
            buy(100e8, 1e8).stopAt(100e8),
            cancel(1),
            reduce(1, 1e8),
            move(1, 100e8),
            move(1, 100e8).typed(Action.MovePostOnly)
        ];
        for (uint256 i = 0; i < others.length; ++i) {
            vm.expectRevert(UnexpectedField.selector);
            queue(alice, others[i].worst(100e8));
        }
    }

    /// @dev Market, top-N and opponent orders on both sides, a budget order, and then a stop on each side.
    function _withoutLimit(uint256 index) private pure returns (Instruction memory order) {
        order = index % 2 == 0 ? marketBuy(2e8) : marketSell(2e8);
        if (index > 6) return order.stopAt(99.5e8);
        if (index == 6) return spend(200e8);
        if (index > 3) return order.typed(Action.Opponent);
        if (index > 1) return order.top(3);
    }

    function _word(uint256 id) private view returns (uint256) {
        return Request.unwrap(sequencer.getRequest(id));
    }
}
