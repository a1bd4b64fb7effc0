// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

contract StopsTest is Fixture {
    using InstructionBuilder for Instruction;

    function test_AStopWaitsFundedAndOutOfTheBook() public {
        uint256 id = run(bob, buy(106e8, 2e8).stopAt(105e8));
        run(bob, marketSell(3e8).stopAt(95e8));
        assertStatus(id, ILens.Status.Waiting);
        vm.assertEq(list(locked(bob, usdc), locked(bob, weth)), list(212e6, 3e18));
        assertBook("", "");
    }

    function test_ABuyStopFiresAtOrAboveItsPrice() public {
        uint256 id = run(bob, buy(90e8, 1e8).stopAt(105e8));
        trade(104.99e8);
        assertStatus(id, ILens.Status.Waiting);
        trade(105e8);
        assertBook("1@90", "");
        assertSettled();
    }

    function test_ASellStopFiresAtOrBelowItsPrice() public {
        queue(alice, buy(90e8, 1e8));
        uint256 id = run(bob, marketSell(2e8).stopAt(95e8));
        trade(95.01e8);
        assertStatus(id, ILens.Status.Waiting);
        trade(95e8);
        assertTrades("1@95.01 1@95 1@90");
        assertResult(id, Result.NoLiquidity);
        assertSettled();
    }

    function test_AStopMarketBuyLocksForItsStopPriceAndGetsTheRestBack() public {
        uint256 id = run(bob, marketBuy(1e8).stopAt(100e8));
        vm.assertEq(locked(bob, usdc), 110e6);
        queue(alice, sell(104e8, 1e8));
        trade(100e8);
        assertResult(id, Result.Filled);
        vm.assertEq(available(bob, usdc), USDC_FUNDS - 104e6);
    }

    function test_AStopIsCheckedOnArrival() public {
        trade(100e8);
        queue(bob, buy(90e8, 1e8).stopAt(100e8));
        run(bob, sell(110e8, 1e8).stopAt(101e8));
        assertBook("1@90", "1@110");
        assertSettled();
    }

    function test_StopsFireBeforeTheNextRequest() public {
        uint256 stop = queue(bob, buy(100e8, 1e8).stopAt(100e8));
        queue(alice, sell(100e8, 2e8));
        queue(carol, buy(100e8, 1e8));
        uint256 late = run(carol, buy(100e8, 1e8));
        assertResult(stop, Result.Filled);
        assertStatus(late, ILens.Status.Open);
    }

    function test_StopsAreCheckedWhenAnOrderFinishesAndNotBetweenItsFills() public {
        uint256 stop = queue(bob, marketSell(1e8).stopAt(100e8));
        wallets.ladder(alice, sell(101e8, 1e8), 2, 1e8);
        run(carol, buy(101e8, 2e8));
        assertStatus(stop, ILens.Status.Waiting);
    }

    function test_BuysFireFirstInTheOrderThePriceReachesThemThenById() public {
        uint256[] memory expected = new uint256[](6);
        expected[4] = queue(bob, sell(200e8, 1e8).stopAt(101e8));
        expected[5] = queue(bob, sell(200e8, 1e8).stopAt(101e8));
        expected[3] = queue(bob, sell(200e8, 1e8).stopAt(102e8));
        expected[1] = queue(bob, buy(50e8, 1e8).stopAt(99e8));
        expected[2] = queue(bob, buy(50e8, 1e8).stopAt(99e8));
        expected[0] = queue(bob, buy(50e8, 1e8).stopAt(98e8));
        trade(100e8);
        vm.assertEq(recorder.triggered(), expected);
    }

    function test_AStopThatWasReachedFiresEvenIfAnEarlierOneMovesThePriceBack() public {
        queue(alice, sell(120e8, 1e8));
        uint256 sale = queue(bob, sell(200e8, 1e8).stopAt(100e8));
        uint256 purchase = queue(bob, buy(120e8, 1e8).stopAt(100e8));
        trade(100e8);
        vm.assertEq(recorder.triggered(), list(purchase, sale));
    }

    function test_AnEarlierRequestsPriceFiresNoLaterStop() public {
        queue(bob, buy(50e8, 1e8).stopAt(500e8));
        _queueTrade(110e8);
        _queueTrade(100e8);
        assertStatus(run(bob, buy(50e8, 1e8).stopAt(105e8)), ILens.Status.Waiting);
    }

    function test_ATradeFiresNoStopOfAnotherMarket() public {
        uint256 id = queue(bob, buy(50e8, 1e8).stopAt(100e8).on(newMarket(weth, usdc)));
        trade(100e8);
        assertStatus(id, ILens.Status.Waiting);
    }

    function test_AFiredStopLimitJoinsTheBackOfItsLevel() public {
        uint256 stop = queue(bob, buy(90e8, 1e8).stopAt(100e8));
        uint256 plain = queue(carol, buy(90e8, 1e8));
        trade(100e8);
        ILens.OrderInfo[] memory bids = checker.orders(PAIR, false, false);
        vm.assertEq(list(bids[0].id, bids[1].id), list(plain, stop));
    }

    function test_AWaitingStopCanBeReducedAndCancelledButNotMoved() public {
        uint256 id = run(bob, buy(106e8, 3e8).stopAt(105e8));
        run(bob, reduce(id, 1e8));
        assertResult(run(bob, move(id, 120e8)), Result.NotMovable);
        vm.assertEq(locked(bob, usdc), 212e6);
        run(bob, cancel(id));
        trade(105e8);
        assertUntouched(bob);
        assertSettled();
    }

    function test_ACascadeLongerThanOneTransactionFinishesBeforeTheNextRequest() public {
        // Each stop sells into the next bid down, whose price fires the next stop.
        wallets.ladder(alice, buy(100e8, 1e8), 401, 1e8);
        uint256 lowestStop = wallets.ladder(bob, marketSell(1e8).stopAt(101e8), 400, 1e8);
        matcher.drain();
        uint256 spark = queue(carol, sell(500e8, 1e8));
        uint256 tooLate = queue(bob, cancel(lowestStop));

        vm.assertEq(matcher.step(2, 0), 0);
        vm.assertTrue(recorder.paused() && sequencer.isHeadOrder(spark));
        vm.assertGt(abi.decode(matcher.send(abi.encodeCall(book.matchOrders, (PAIR, 10))), (uint256)), 0);
        matcher.drain();

        uint256[] memory fired = recorder.triggered();
        vm.assertEq(fired.length, 400);
        for (uint256 i = 0; i < 400; ++i) {
            vm.assertEq(fired[i], lowestStop + 399 - i);
        }
        assertResult(tooLate, Result.NotOpen);
        assertBook("", "");
        assertSettled();
    }

    function test_AFiredStopLimitFindsItsPlaceAmongThousandsOfLevels() public {
        vm.pauseGasMetering();
        wallets.ladder(alice, buy(1e8, 1e8), 5000, 0.02e8);
        uint256 stop = run(bob, buy(1.01e8, 1e8).stopAt(200e8));
        queue(alice, sell(200e8, 1e8));
        matcher.drain();
        queue(carol, buy(200e8, 1e8));
        // A hint at the best bid, sent with every call, must not restart the walk.
        vm.assertGt(matcher.drainBy(1, 100.98e8), 1);

        ILens.LevelInfo[] memory last = lens.getDepth(PAIR, false, false, 1.02e8, 10);
        vm.assertEq(list(last.length, last[0].firstOrderId, last[1].price), list(2, stop, 1e8));
        checker.checkLists(PAIR);
    }

    function _queueTrade(uint256 price) private {
        queue(alice, sell(price, 1e8));
        queue(carol, buy(price, 1e8));
    }
}
