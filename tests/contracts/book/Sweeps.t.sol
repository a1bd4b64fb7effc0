// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Result} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

/// @notice Requests that outlast one call.
contract SweepsTest is Fixture {
    uint256 private constant MAKERS = 600;

    uint256 private _firstAsk;

    function setUp() public override {
        super.setUp();
        _firstAsk = wallets.ladder(alice, sell(100e8, 1e8), MAKERS, 0);
        matcher.drain();
    }

    function test_ASweepStaysAtTheHeadAndResumesBeforeAnythingElse() public {
        uint256 sweep = queue(bob, buy(100e8, 601e8));
        uint256 rival = queue(carol, buy(101e8, 1e8));
        vm.assertEq(matcher.step(2, 0), 0);
        vm.assertGe(recorder.tradeCount(), 200);
        vm.assertTrue(recorder.paused() && sequencer.isHeadOrder(sweep));
        checker.checkUncrossed(PAIR);
        checker.checkSolvency(usdc, traders);
        checker.checkSolvency(weth, traders);

        vm.expectRevert(errorOf(NotAtHead.selector, rival, sweep));
        book.insertOrder(rival, 0, 0);
        matcher.drain();
        assertBook("1@101 1@100", "");
        vm.assertEq(available(carol, weth), WETH_FUNDS);
        assertSettled();
    }

    function test_MatchOrdersResumesForAtMostSoManyMakers() public {
        uint256 sweep = queue(bob, buy(100e8, 600e8));
        queue(carol, buy(50e8, 1e8));
        matcher.step(1, 0);
        uint256 total = recorder.tradeCount();
        vm.assertEq(book.matchOrders(PAIR, 0), 0);
        vm.assertEq(book.matchOrders(PAIR, 1), 1);
        (uint256 limitTrades, uint256 marketTrades) = book.matchAll(PAIR, 7);
        vm.assertEq(list(limitTrades, marketTrades), list(7, 0));
        for (total += 8; sequencer.isHeadOrder(sweep);) {
            total += book.matchOrders(PAIR, type(uint256).max);
        }
        vm.assertEq(total, MAKERS);
        vm.assertEq(waiting(), 1);
    }

    function test_MatchCallsStartNothingAndKeepToTheirPair() public {
        bytes32 other = newMarket(weth, usdc);
        queue(bob, buy(100e8, 600e8));
        vm.assertEq(book.matchOrders(PAIR, 10) + book.matchMarketOrders(PAIR, 10), 0);
        matcher.step(1, 0);
        vm.assertEq(book.matchOrders(other, 10), 0);
        vm.expectRevert(abi.encodeWithSelector(UnknownMarket.selector, keccak256("NO/SUCH")));
        book.matchAll(keccak256("NO/SUCH"), 10);
    }

    function test_APausedMarketOrderShowsInTheSnapshot() public {
        uint256 sweep = queue(bob, marketBuy(600e8));
        matcher.step(1, 0);
        vm.assertEq(book.matchMarketOrders(PAIR, 5), 5);
        (uint256 limitTrades, uint256 marketTrades) = book.matchAll(PAIR, 3);
        vm.assertEq(list(limitTrades, marketTrades), list(0, 3));

        (uint256[] memory ids, uint256[] memory amounts) = book.getMarketOrderSnapshot(PAIR, false, 10);
        vm.assertEq(ids, list(sweep));
        vm.assertEq(amounts, list((MAKERS - recorder.tradeCount() - 8) * 1e8));
        vm.assertEq(_marketOrders(true, 10) + _marketOrders(false, 0), 0);
        matcher.drain();
        vm.assertEq(_marketOrders(false, 10), 0);
        assertSettled();
    }

    function test_APausedBudgetOrderShowsWhatItHasLeftToSpend() public {
        queue(bob, spend(50_000e8));
        matcher.step(1, 0);
        (, uint256[] memory amounts) = book.getMarketOrderSnapshot(PAIR, false, 10);
        vm.assertEq(amounts, list(50_000e8 - recorder.tradeCount() * 100e8));
        matcher.drain();
        assertBook("", "100@100");
    }

    function test_APausedLimitOrderIsNoMarketOrder() public {
        queue(bob, buy(100e8, 600e8));
        matcher.step(1, 0);
        vm.assertEq(_marketOrders(false, 10), 0);
    }

    function test_ACancelBehindAHalfFinishedSweepWaitsItsTurn() public {
        uint256 sweep = queue(bob, buy(100e8, 599e8));
        matcher.step(1, 0);
        uint256 tooLate = queue(alice, cancel(_firstAsk + 598));
        uint256 inTime = queue(alice, cancel(_firstAsk + 599));
        run(bob, cancel(sweep));
        assertResult(sweep, Result.Filled);
        assertResult(tooLate, Result.NotOpen);
        assertResult(inTime, Result.Ok);
        assertBook("", "");
        assertSettled();
    }

    function test_CancellingAHalfFinishedSweepRemovesWhatComesToRest() public {
        uint256 sweep = queue(bob, buy(110e8, 700e8));
        matcher.step(1, 0);
        run(bob, cancel(sweep));
        assertResult(sweep, Result.Cancelled);
        vm.assertEq(available(bob, usdc), USDC_FUNDS - 60_000e6);
        assertSettled();
    }

    function test_AMoveThatIsHalfwayThroughItsSweepCanStillBeAmended() public {
        uint256 bid = run(bob, buy(90e8, 700e8));
        queue(bob, move(bid, 100e8));
        matcher.step(1, 0);
        vm.assertTrue(recorder.paused());
        queue(bob, reduce(bid, 40e8));
        run(bob, move(bid, 105e8));
        assertBook("60@105", "");
        assertSettled();
    }

    function test_TheGasLimitDoesNotChangeHowFarACallGoes() public {
        uint256 sweep = queue(bob, buy(100e8, 600e8));
        uint256 snapshot = vm.snapshotState();
        book.insertMarketOrder{gas: 16_000_000}(sweep);
        string memory asks = checker.side(PAIR, true);
        vm.revertToStateAndDelete(snapshot);
        book.insertMarketOrder{gas: 500_000_000}(sweep);
        assertBook("", asks);
    }

    function test_A5000MakerSweepFinishesOverSeveralCallsOfAtLeast200Fills() public {
        vm.pauseGasMetering();
        wallets.ladderOfStrangers(usdc, buy(1e8, 1e8), 5000, 0.01e8);
        matcher.drain();
        wallets.fund(bob, weth, 4000e18);
        uint256 sweep = queue(bob, marketSell(5000e8));
        uint256 calls = 1;
        for (uint256 before = 0; matcher.step(1, 0) == 0; ++calls) {
            vm.assertGe(recorder.tradeCount() - before, 200);
            before = recorder.tradeCount();
        }
        vm.assertGt(calls, 1);
        vm.assertEq(recorder.tradeCount(), 5000);
        assertResult(sweep, Result.Filled);
        // 5,000 prices from 1 to 50.99 sum to 129,975, and the fee is 10 bps.
        vm.assertEq(available(bob, usdc), USDC_FUNDS + 129_975e6 - 129.975e6);
        assertBook("", "600@100");
    }

    function _marketOrders(bool isAsk, uint256 depth) private view returns (uint256) {
        (uint256[] memory ids,) = book.getMarketOrderSnapshot(PAIR, isAsk, depth);
        return ids.length;
    }
}
