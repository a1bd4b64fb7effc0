// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Fixture} from "../support/Fixture.sol";
import {vm} from "../support/Vm.sol";

contract HintsTest is Fixture {
    uint256 private _older;
    uint256 private _newer;

    /// @dev Asks at 100, 102 and 104; a level at 101 that has come and gone; a bid at 99.
    function setUp() public override {
        super.setUp();
        _older = queue(alice, sell(100e8, 1e8));
        _newer = queue(carol, sell(100e8, 1e8));
        wallets.ladder(alice, sell(104e8, 1e8), 2, 2e8);
        queue(alice, cancel(queue(alice, sell(101e8, 1e8))));
        run(alice, buy(99e8, 1e8));
    }

    function test_NoHintChangesWhereAnOrderGoes() public {
        uint256[10] memory hints =
            [0, 1, 99e8, 100e8, 101e8, 102e8, 102.005e8, 104e8, 2 ** 40 * 0.01e8 + 100e8, type(uint256).max];
        for (uint256 i = 0; i < hints.length; ++i) {
            uint256 snapshot = vm.snapshotState();
            queue(bob, sell(103e8, 1e8));
            queue(bob, sell(101e8, 1e8));
            queue(bob, sell(105e8, 1e8));
            queue(bob, sell(99.5e8, 1e8));
            queue(bob, buy(98e8, 1e8));
            matcher.drainBy(5, hints[i]);
            assertBook("1@99 1@98", "1@99.5 2@100 1@101 1@102 1@103 1@104 1@105");
            vm.revertToStateAndDelete(snapshot);
        }
    }

    function testFuzz_TheOlderOrderFillsFirstWhateverTheHint(uint256 units) public {
        uint256 newest = queue(alice, sell(100e8, 1e8));
        book.insertOrder(newest, units % 8 == 0 ? 0 : (97 + units % 8) * 1e8, 0);
        run(bob, buy(100e8, 3e8));
        vm.assertEq(recorder.makers(), list(_older, _newer, newest));
    }

    function test_ATrueTailClaimIsAccepted() public {
        book.insertOrder(queue(bob, sell(100e8, 1e8)), 100e8, _newer);
        assertBook("1@99", "3@100 1@102 1@104");
    }

    function test_AClaimThatWouldJumpTheLevelsQueueReverts() public {
        uint256 id = queue(bob, sell(100e8, 1e8));
        vm.expectRevert(errorOf(WrongTail.selector, _older, _newer));
        book.insertOrder(id, 100e8, _older);
    }

    function test_AClaimOnALevelThatIsGoneReverts() public {
        uint256 id = queue(bob, sell(101e8, 1e8));
        vm.expectRevert(errorOf(WrongTail.selector, 5, 0));
        book.insertOrder(id, 100e8, 5);
    }

    function test_AClaimMayNameAnOrderOfTheSameBatch() public {
        uint256 id = wallets.ladder(bob, sell(103e8, 1e8), 2, 0);
        book.batchProcessRequests(list(id, id + 1), list(102e8, 103e8), list(0, id));
        assertBook("1@99", "2@100 1@102 2@103 1@104");
    }

    function test_AWrongHintCostsAWalkAndARightOneDoesNot() public {
        wallets.ladder(alice, buy(1e8, 1e8), 500, 0.1e8);
        matcher.drain();
        uint256 shallow = _gasToPlace(98e8, 99e8);
        vm.assertLt(_gasToPlace(0.9e8, 1e8), shallow * 3 / 2);
        vm.assertGt(_gasToPlace(0.8e8, 0), shallow * 2);
    }

    function _gasToPlace(uint256 price, uint256 hint) private returns (uint256) {
        uint256 id = queue(bob, buy(price, 2e8));
        uint256 before = gasleft();
        book.insertOrder(id, hint, 0);
        return before - gasleft();
    }
}
