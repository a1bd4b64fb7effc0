// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../../../contracts/interfaces/IOrderBook.sol";
import {Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

contract MatchingTest is Fixture {
    using InstructionBuilder for Instruction;

    function test_ASellTradesAtTheRestingBidsPrice() public {
        run(alice, buy(100e8, 1e8));
        run(bob, sell(90e8, 1e8));
        assertTrades("1@100");
        assertBook("", "");
        assertSettled();
    }

    function test_MatchingStopsAtTheLimit() public {
        queue(alice, sell(1995e8, 8e8));
        queue(alice, sell(2005e8, 12e8));
        run(bob, buy(2000e8, 10e8));
        assertTrades("8@1995");
        assertBook("2@2000", "12@2005");
        vm.assertEq(locked(bob, usdc), 4000e6);
        assertSettled();
    }

    function test_PriceImprovementDoesNotStayLocked() public {
        run(alice, sell(100e8, 1e8));
        queue(bob, buy(110e8, 1e8));
        vm.assertEq(locked(bob, usdc), 110e6);
        matcher.drain();
        vm.assertEq(locked(bob, usdc), 0);
        vm.assertEq(available(bob, usdc), USDC_FUNDS - 100e6);
    }

    function test_BestPriceFirstThenQueueOrder() public {
        uint256 worse = queue(alice, sell(101e8, 1e8));
        uint256 older = queue(carol, sell(100e8, 1e8));
        uint256 newer = queue(alice, sell(100e8, 2e8));
        run(bob, buy(101e8, 3.5e8));
        vm.assertEq(recorder.makers(), list(older, newer, worse));
        assertTrades("1@100 2@100 0.5@101");
        assertBook("", "0.5@101");
    }

    function test_APartlyFilledMakerKeepsItsPlace() public {
        uint256 first = queue(alice, buy(100e8, 2e8));
        uint256 second = queue(carol, buy(100e8, 2e8));
        queue(bob, sell(100e8, 1e8));
        run(bob, sell(100e8, 2e8));
        vm.assertEq(recorder.makers(), list(first, first, second));
        assertBook("1@100", "");
    }

    function test_LogsNameBothSidesOfAFill() public {
        uint256 ask = run(alice, sell(100e8, 3e8));
        uint256 bid = queue(bob, buy(101e8, 1e8));
        vm.expectEmit(address(book));
        emit IOrderBook.Trade(PAIR, bid, ask, bob, alice, 100e8, 1e8);
        vm.expectEmit(address(book));
        emit IOrderBook.OrderFilled(PAIR, ask, 1e8, false);
        vm.expectEmit(address(book));
        emit IOrderBook.OrderFilled(PAIR, bid, 1e8, true);
        book.insertOrder(bid, 0, 0);

        bid = run(bob, buy(99e8, 1e8));
        ask = queue(carol, sell(98e8, 2e8));
        vm.expectEmit(address(book));
        emit IOrderBook.Trade(PAIR, bid, ask, bob, carol, 99e8, 1e8);
        vm.expectEmit(address(book));
        emit IOrderBook.OrderFilled(PAIR, bid, 1e8, true);
        vm.expectEmit(address(book));
        emit IOrderBook.OrderFilled(PAIR, ask, 1e8, false);
        book.insertOrder(ask, 0, 0);
    }

    function test_TwoPairsAndTwoSidesAtOnePriceStayApart() public {
        bytes32 other = newMarket(weth, usdc);
        queue(alice, sell(100e8, 1e8));
        run(bob, buy(100e8, 2e8).on(other));
        assertTrades("");
        assertBook("", "1@100");
        vm.assertEq(checker.side(other, false), "2@100");

        // The price passes from the asks to the bids, and stops wait at it on both sides.
        queue(carol, buy(100e8, 5e8).stopAt(100e8).on(other));
        queue(carol, sell(100e8, 6e8).stopAt(100e8).on(other));
        run(bob, buy(100e8, 4e8));
        assertBook("3@100", "");
        vm.assertEq(checker.side(other, false), "2@100");
        vm.assertEq(checker.side(other, true), "");
        checker.checkLists(other);
        assertSettled();
    }

    function test_OneLotLeftAtTheLowestPriceStillTrades() public {
        uint256 bid = queue(alice, buy(0.01e8, 100.0001e8));
        run(bob, sell(0.01e8, 100e8));
        assertBook("0.0001@0.01", "");
        run(bob, sell(0.01e8, 100e8));
        assertTrades("100@0.01 0.0001@0.01");
        assertResult(bid, Result.Filled);
        assertBook("", "99.9999@0.01");
        assertSettled();
    }

    function test_SnapshotsHoldOnlyWhatExists() public {
        vm.assertEq(book.getBestPrice(PAIR, true), 0);
        queue(alice, buy(98e8, 1e8));
        queue(alice, buy(99e8, 2e8));
        run(bob, buy(99e8, 3e8));
        vm.assertEq(book.getBestPrice(PAIR, false), 99e8);
        vm.assertEq(book.getBestPrice(PAIR, true), 0);

        (uint256[] memory prices, uint256[] memory volumes) = book.getOrderBookSnapshot(PAIR, false, 10);
        vm.assertEq(prices, list(99e8, 98e8));
        vm.assertEq(volumes, list(5e8, 1e8));
        (prices,) = book.getOrderBookSnapshot(PAIR, false, 1);
        vm.assertEq(prices, list(99e8));
        (prices,) = book.getOrderBookSnapshot(PAIR, false, 0);
        vm.assertEq(prices.length, 0);
    }

    function test_TheLargestOrdersOverflowNoLevelTotalOrBalance() public {
        uint256 price = uint256(type(uint40).max) * 0.01e8;
        uint256 amount = uint256(type(uint48).max) * 0.0001e8;
        uint256 cost = price * amount / 1e10;
        wallets.fund(alice, weth, 3 * amount * 1e10);
        wallets.fund(bob, usdc, 3 * cost);
        wallets.ladder(alice, sell(price, amount), 3, 0);
        matcher.drain();
        (, uint256[] memory volumes) = book.getOrderBookSnapshot(PAIR, true, 1);
        vm.assertEq(volumes, list(3 * amount));

        wallets.ladder(bob, buy(price, amount), 3, 0);
        matcher.drain();
        vm.assertEq(available(bob, usdc), USDC_FUNDS);
        vm.assertEq(available(alice, usdc), USDC_FUNDS + 3 * (cost - (cost * 5 + 9999) / 10_000));
        assertBook("", "");
        assertSettled();
    }
}
