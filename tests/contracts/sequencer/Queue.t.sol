// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {Action, Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {Request} from "../../../contracts/types/Request.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {SigningFixture} from "../support/SigningFixture.sol";
import {vm} from "../support/Vm.sol";

contract QueueTest is SigningFixture {
    using InstructionBuilder for Instruction;

    function test_RequestsAreNumberedFromOneAcrossPairs() public {
        bytes32 other = newMarket(weth, usdc);
        vm.startPrank(alice);
        (uint256 requestId, uint256 orderId) = sequencer.placeLimitOrder(PAIR, false, 100e8, 1e8);
        vm.assertEq(list(requestId, orderId), list(1, 1));
        (requestId, orderId) = sequencer.placeMarketOrder(other, true, 1e8);
        vm.assertEq(list(requestId, orderId), list(2, 2));
        vm.assertEq(sequencer.requestRemoveOrder(1), 3);
    }

    function test_FundsAreLockedAtEnqueue() public {
        queue(alice, buy(100e8, 2e8));
        queue(alice, sell(200e8, 3e8));
        vm.assertEq(list(available(alice, usdc), locked(alice, usdc)), list(USDC_FUNDS - 200e6, 200e6));
        vm.assertEq(list(available(alice, weth), locked(alice, weth)), list(WETH_FUNDS - 3e18, 3e18));
        assertBook("", "");
    }

    function test_TheHeadIsZeroWhenTheQueueIsEmpty() public {
        vm.assertEq(sequencer.getHeadOrderId(), 0);
        vm.assertFalse(sequencer.isHeadOrder(0) || sequencer.isHeadOrder(1));
        wallets.ladder(alice, buy(100e8, 1e8), 2, 0);
        vm.assertTrue(sequencer.isHeadOrder(1) && !sequencer.isHeadOrder(2));
        matcher.step(1, 0);
        vm.assertEq(sequencer.getHeadOrderId(), 2);
        matcher.step(1, 0);
        vm.assertEq(sequencer.getHeadOrderId(), 0);
    }

    function test_TheSnapshotHoldsOnlyWhatWaits() public {
        uint256 first = run(carol, buy(90e8, 1e8));
        queue(alice, buy(100e8, 2e8));
        queue(bob, spend(50e8));
        queue(carol, cancel(first));
        (uint256[] memory ids, address[] memory owners, uint256[] memory amounts) = sequencer.getQueueSnapshot(100);
        vm.assertEq(ids, list(2, 3, 4));
        vm.assertEq(abi.encode(owners), abi.encode(traders));
        vm.assertEq(amounts, list(2e8, 50e8, 0));
        (ids,,) = sequencer.getQueueSnapshot(1);
        vm.assertEq(ids, list(2));
        matcher.drain();
        (ids,,) = sequencer.getQueueSnapshot(type(uint256).max);
        vm.assertEq(ids.length, 0);
    }

    function test_OrderIsKeptAsTheQueueOutgrowsItsRingAndShrinksAgain() public {
        uint256[6] memory pushes = [uint256(127), 2, 40, 90, 130, 128];
        uint256[6] memory pops = [uint256(0), 30, 100, 129, 129, 129];
        uint256 issued = 0;
        for (uint256 round = 0; round < pushes.length; ++round) {
            // Each order's amount is its id in hundredths, so a slot read for the wrong id shows.
            for (uint256 i = 0; i < pushes[round]; ++i) {
                queue(alice, buy(100e8, ++issued * 0.01e8));
            }
            (uint256[] memory ids,, uint256[] memory amounts) = sequencer.getQueueSnapshot(1000);
            for (uint256 i = 0; i < ids.length; ++i) {
                vm.assertEq(amounts[i], ids[i] * 0.01e8);
            }
            matcher.step(pops[round], 0);
        }
        ILens.OrderInfo[] memory resting = checker.orders(PAIR, false, false);
        vm.assertEq(resting.length, issued);
        for (uint256 i = 0; i < issued; ++i) {
            vm.assertEq(list(resting[i].id, resting[i].remaining), list(i + 1, (i + 1) * 0.01e8));
        }
    }

    function test_AnOldIdControlsNothingOnceItsRingSlotIsReused() public {
        uint256 old = run(alice, buy(100e8, 1e8).typed(Action.Ioc));
        wallets.ladder(bob, buy(50e8, 1e8), 127, 0);
        matcher.drain();
        uint256 heir = queue(alice, buy(100e8, 1e8));
        vm.assertEq(heir, old + 128);
        vm.assertEq(Request.unwrap(sequencer.getRequest(old)), 0);

        assertResult(run(alice, cancel(old)), Result.NotOpen);
        assertResult(run(alice, reduce(old, 0.5e8)), Result.NotOpen);
        assertResult(run(alice, move(old, 99e8)), Result.NotOpen);
        assertBook("1@100 127@50", "");
    }

    function test_AFullQueueRefusesOrdersButNeverCancelsOrWithdrawals() public {
        vm.pauseGasMetering();
        uint256 first = wallets.ladder(alice, buy(1e8, 1e8), 10_000, 0);
        bytes memory full = errorOf(QueueFull.selector, 10_000);
        vm.expectRevert(full);
        queue(bob, buy(1e8, 1e8));
        vm.expectRevert(full);
        queue(bob, marketSell(1e8));
        vm.expectRevert(full);
        queue(alice, move(first, 2e8));
        assertSkipped(signed(bob, BOB_KEY, only(buy(1e8, 1e8))), full);

        vm.prank(alice);
        vm.assertEq(sequencer.requestRemoveOrder(first), 10_001);
        vm.assertEq(queue(alice, cancel(10_000)), 10_002);
        assertQueued(signed(alice, ALICE_KEY, only(cancel(5000))));
        withdraw(bob, usdc, USDC_FUNDS);
        vm.assertEq(usdc.balanceOf(bob), USDC_FUNDS);

        matcher.step(3, 0);
        vm.expectRevert(full);
        queue(carol, buy(1e8, 1e8));
        matcher.step(1, 0);
        vm.assertEq(queue(carol, buy(1e8, 1e8)), 10_004);
    }

    function test_SubmitQueuesInOrderAndAFilledQuoteFailsNothing() public {
        uint256 filled = queue(alice, sell(100e8, 1e8));
        run(bob, buy(100e8, 1e8));
        Instruction[] memory requote = new Instruction[](4);
        (requote[0], requote[1]) = (move(filled, 101e8), sell(102e8, 3e8));
        (requote[2], requote[3]) = (reduce(4, 1e8), move(4, 103e8));
        vm.prank(alice);
        vm.assertEq(sequencer.submit(requote), 3);
        matcher.drain();
        assertResult(3, Result.NotOpen);
        assertBook("", "2@103");
    }

    function test_SubmitQueuesAllOrNothing() public {
        Instruction[] memory orders = new Instruction[](2);
        (orders[0], orders[1]) = (buy(100e8, 1e8), buy(0, 1e8));
        vm.startPrank(alice);
        vm.expectRevert(ZeroPrice.selector);
        sequencer.submit(orders);
        vm.expectRevert(InvalidAction.selector);
        sequencer.submit(new Instruction[](0));
        assertUntouched(alice);
    }
}
