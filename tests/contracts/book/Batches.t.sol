// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Fixture} from "../support/Fixture.sol";
import {PAIR} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

contract BatchesTest is Fixture {
    function setUp() public override {
        super.setUp();
        wallets.ladder(alice, buy(98e8, 1e8), 3, 1e8);
    }

    function test_IdsAlreadyProcessedAreSkipped() public {
        vm.assertEq(book.batchProcessRequests(list(1, 2), list(0, 0), list(0, 0)), 2);
        vm.assertEq(book.batchProcessRequests(list(1, 2), list(0, 0), list(0, 0)), 0);
        // The claims of skipped ids are not looked at.
        vm.assertEq(book.batchProcessRequests(list(1, 2, 3), list(0, 0, 0), list(9, 9, 0)), 1);
        book.insertOrder(3, 0, 0);
        assertBook("1@100 1@99 1@98", "");
    }

    function test_AnIdBeyondTheHeadReverts() public {
        vm.expectRevert(errorOf(NotAtHead.selector, 2, 1));
        book.batchProcessRequests(list(2, 3), list(0, 0), list(0, 0));
        vm.expectRevert(errorOf(NotAtHead.selector, 2, 1));
        book.insertOrder(2, 0, 0);
        vm.expectRevert(errorOf(NotAtHead.selector, 3, 1));
        book.insertMarketOrder(3);
    }

    function test_AnIdNeverIssuedReverts() public {
        matcher.step(2, 0);
        vm.expectRevert(errorOf(NotQueued.selector, 4));
        book.batchProcessRequests(list(3, 4), list(0, 0), list(0, 0));
        vm.expectRevert(errorOf(NotQueued.selector, type(uint256).max));
        book.insertMarketOrder(type(uint256).max);
    }

    function test_IdsMustBeConsecutive() public {
        vm.expectRevert(errorOf(IdsNotConsecutive.selector, 3));
        book.batchProcessRequests(list(1, 3), list(0, 0), list(0, 0));
        vm.expectRevert(errorOf(IdsNotConsecutive.selector, 1));
        book.batchProcessRequests(list(1, 1), list(0, 0), list(0, 0));
    }

    function test_TheListsMustBeOfOneLength() public {
        vm.expectRevert(LengthMismatch.selector);
        book.batchProcessRequests(list(1, 2), list(0), list(0, 0));
        vm.expectRevert(LengthMismatch.selector);
        book.batchProcessRequests(list(1, 2), list(0, 0), list(0));
    }

    function test_AnEmptyBatchDoesNothing() public {
        vm.assertEq(matcher.step(0, 0), 0);
        vm.assertEq(waiting(), 3);
    }

    function test_ABatchOfOneTakesAnyKindOfRequest() public {
        matcher.drain();
        uint256 sale = queue(bob, marketSell(1e8));
        uint256 removal = queue(alice, cancel(1));
        book.insertMarketOrder(sale);
        assertBook("1@99 1@98", "");
        book.insertOrder(removal, 0, 0);
        assertBook("1@99", "");
    }

    function test_ProcessQueueForgivesAWrongGuessAtTheQueue() public {
        vm.assertEq(book.processQueue(2, list(0, 0), bob), 0);
        vm.assertEq(book.processQueue(1, new uint256[](10), bob), 3);
        vm.assertEq(book.processQueue(1, new uint256[](10), bob), 0);
        vm.expectRevert(InvalidRecipient.selector);
        book.processQueue(4, list(0), address(0));
    }

    function test_ABatchTooLongForOneCallStopsAtAWholeRequest() public {
        wallets.ladder(alice, buy(100e8, 1e8), 397, 0);
        uint256 processed = matcher.step(400, 0);
        vm.assertTrue(processed >= 100 && processed < 400);
        vm.assertEq(sequencer.getHeadOrderId(), processed + 1);
        matcher.drain();
        assertBook("398@100 1@99 1@98", "");
    }

    function test_WithEveryMatcherGoneAWalletCancelsProcessesAndWithdraws() public {
        sequencer.setCancelOnly(PAIR, true);
        vm.startPrank(alice);
        for (uint256 id = 1; id <= 3; ++id) {
            sequencer.requestRemoveOrder(id);
        }
        book.batchProcessRequests(list(1, 2, 3), list(0, 0, 0), list(0, 0, 0));
        book.batchProcessRequests(list(4, 5, 6), list(0, 0, 0), list(0, 0, 0));
        vault.withdraw(address(usdc), USDC_FUNDS);
        vm.assertEq(usdc.balanceOf(alice), USDC_FUNDS);
    }
}
