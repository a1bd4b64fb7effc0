// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {Action, Instruction, Stp} from "../../../contracts/interfaces/Types.sol";
import {Phase} from "../../../contracts/lib/matching/Progress.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

contract LensTest is Fixture {
    using InstructionBuilder for Instruction;

    function test_StatusFollowsAnOrderThroughItsLife() public {
        assertStatus(0, ILens.Status.Unknown);
        assertStatus(1, ILens.Status.Unknown);
        uint256 id = queue(alice, sell(100e8, 2e8));
        assertStatus(id, ILens.Status.Queued);
        matcher.drain();
        assertStatus(id, ILens.Status.Open);
        run(bob, buy(100e8, 0.5e8));
        assertStatus(id, ILens.Status.PartiallyFilled);
        vm.assertEq(lens.getOrder(id).remaining, 1.5e8);
        assertStatus(queue(alice, cancel(id)), ILens.Status.Unknown);
        matcher.drain();
        assertStatus(id, ILens.Status.Finished);
    }

    function test_ATakerThatRestsIsPartiallyFilledButAReducedOrderIsNot() public {
        queue(alice, sell(100e8, 1e8));
        assertStatus(run(bob, buy(100e8, 2e8)), ILens.Status.PartiallyFilled);
        uint256 id = queue(alice, sell(101e8, 2e8));
        run(alice, reduce(id, 1e8));
        assertStatus(id, ILens.Status.Open);
    }

    function test_AnOrderReadsTheSameQueuedAndWaiting() public {
        uint256 id = queue(bob, buy(106e8, 2e8).stopAt(105e8).until(START + 9).withStp(Stp.CancelBoth));
        ILens.OrderInfo memory expected = ILens.OrderInfo({
            id: id,
            status: ILens.Status.Queued,
            trader: bob,
            pair: PAIR,
            action: Action.StopLimit,
            isAsk: false,
            price: 106e8,
            remaining: 2e8,
            stopPrice: 105e8,
            expiry: START + 9,
            stp: Stp.CancelBoth
        });
        vm.assertEq(abi.encode(lens.getOrder(id)), abi.encode(expected));
        matcher.drain();
        expected.status = ILens.Status.Waiting;
        vm.assertEq(abi.encode(lens.getOrders(list(0, id))[1]), abi.encode(expected));
    }

    function test_AQueuedBudgetOrderShowsItsQuoteAmount() public {
        vm.assertEq(lens.getOrder(queue(bob, spend(123.45e8))).remaining, 123.45e8);
    }

    function test_DepthCountsOrdersAndPages() public {
        wallets.ladder(alice, sell(102e8, 1e8), 3, 1e8);
        run(bob, sell(101e8, 2e8));
        vm.assertEq(lens.getDepth(PAIR, true, false, 0, 2).length, 2);
        vm.assertEq(lens.getDepth(PAIR, false, false, 0, 2).length, 0);
        ILens.LevelInfo[] memory page = lens.getDepth(PAIR, true, false, 100e8, 10);
        vm.assertEq(list(page.length, page[0].price, page[1].price), list(2, 101e8, 102e8));
        vm.assertEq(list(page[0].amount, page[0].orders, page[0].firstOrderId), list(3e8, 2, 2));
        vm.expectRevert(errorOf(UnknownLevel.selector, 100.5e8));
        lens.getDepth(PAIR, true, false, 100.5e8, 10);
    }

    function test_StopsAreListedInTheOrderThePriceWouldReachThem() public {
        wallets.ladder(alice, marketSell(1e8).stopAt(90e8), 2, 5e8);
        wallets.ladder(alice, marketBuy(1e8).stopAt(110e8), 2, 5e8);
        matcher.drain();
        ILens.LevelInfo[] memory sells = lens.getDepth(PAIR, true, true, 0, 10);
        ILens.LevelInfo[] memory buys = lens.getDepth(PAIR, false, true, 0, 10);
        vm.assertEq(list(sells[0].price, sells[1].price), list(95e8, 90e8));
        vm.assertEq(list(buys[0].price, buys[1].price), list(105e8, 110e8));
    }

    function test_OrdersAreListedInPriorityAcrossLevels() public {
        queue(alice, buy(99e8, 1e8));
        wallets.ladder(bob, buy(100e8, 1e8), 2, 0);
        matcher.drain();
        ILens.OrderInfo[] memory found = lens.getOrdersFrom(2, 10);
        vm.assertEq(list(found[0].id, found[1].id, found[2].id), list(2, 3, 1));
        vm.assertEq(list(found.length, lens.getOrdersFrom(2, 2).length), list(3, 2));
        vm.expectRevert(errorOf(UnknownOrder.selector, 4));
        lens.getOrdersFrom(4, 10);
    }

    function test_AMarketShowsItsFeedItsModeAndItsLastPrice() public {
        useOracle(123e8);
        queue(alice, sell(100e8, 1e8));
        run(bob, buy(101e8, 1e8));
        sequencer.setCancelOnly(PAIR, true);
        ILens.MarketInfo memory info = lens.getMarkets()[0];
        vm.assertTrue(info.cancelOnly && info.feed == address(feed));
        vm.assertEq(list(info.maxAge, info.oraclePrice, info.lastPrice), list(MAX_AGE, 123e8, 100e8));
    }

    function test_APausedRequestIsReadWithItsOrderInHand() public {
        bytes32 pair = newMarket(weth, usdc);
        wallets.ladder(alice, sell(100e8, 1e8).on(pair), 3, 0);
        wallets.ladder(alice, sell(102e8, 1e8).on(pair), 2, 1e8);
        matcher.drain();
        uint256 id = queue(bob, buy(100e8, 3e8).on(pair));
        vm.assertEq(abi.encode(lens.getPausedRequest()), new bytes(320));
        matcher.bounded(21, noHints());
        vm.assertEq(
            abi.encode(lens.getPausedRequest()), abi.encode(id, pair, Phase.Taking, id, 0, 0, 100e8, 2e8, 1e8, 0)
        );
        matcher.drain();

        id = queue(bob, sell(105e8, 1e8).on(pair));
        matcher.bounded(21, noHints());
        vm.assertEq(
            abi.encode(lens.getPausedRequest()), abi.encode(id, pair, Phase.Resting, id, 1, 0, 105e8, 1e8, 0, 101e8)
        );
        matcher.drain();
        vm.assertEq(abi.encode(lens.getPausedRequest()), new bytes(320));
    }
}
