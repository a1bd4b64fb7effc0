// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Instruction} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {Packing} from "../support/Packing.sol";
import {vm} from "../support/Vm.sol";

/// @notice Every order that rests can be given a hint of its own, and the Lens finds it.
contract KeyedHintsTest is Fixture {
    using InstructionBuilder for Instruction;

    /// @dev Too few for one walk to the far end, which takes 3 a level.
    uint256 private constant STEPS = 500;

    /// @dev Bids at 1, 2 and so on up to 300, whose ids are their prices.
    function setUp() public override {
        super.setUp();
        wallets.ladder(alice, buy(1e8, 1e8), 300, 1e8);
        matcher.drain();
    }

    function test_ANewOrderAndAMoveAreKeyedByTheirRequests() public {
        uint256 order = queue(bob, buy(1.5e8, 1e8));
        uint256 change = queue(alice, move(300, 5.5e8));
        _assertOnlyHintsFinish(list(Packing.requestHint(order, 2e8), Packing.requestHint(change, 6e8)));
    }

    function test_EachFiredStopIsKeyedByItsOrder() public {
        uint256 first = queue(bob, buy(1.5e8, 1e8).stopAt(300e8));
        uint256 second = run(bob, buy(50.5e8, 1e8).stopAt(300e8));
        queue(carol, sell(300e8, 1e8));
        _assertOnlyHintsFinish(list(Packing.stopHint(first, 2e8), Packing.stopHint(second, 51e8)));
    }

    function test_AFiredStopKeepsItsKeyAcrossAPause() public {
        uint256 stop = run(bob, buy(1.5e8, 1e8).stopAt(300e8));
        queue(carol, sell(300e8, 1e8));
        matcher.bounded(200, noHints());
        vm.assertEq(recorder.triggered(), list(stop));
        _assertOnlyHintsFinish(list(Packing.stopHint(stop, 2e8)));
    }

    function test_AStopThatFiresOnArrivalIsKeyedByItsRequest() public {
        run(carol, sell(300e8, 1e8));
        _assertOnlyHintsFinish(list(Packing.requestHint(queue(bob, buy(1.5e8, 1e8).stopAt(300e8)), 2e8)));
    }

    function test_AStopThatGoesToWaitIsHintedAmongTheStops() public {
        wallets.ladder(bob, buy(1e8, 1e8).stopAt(900e8), 300, 1e8);
        matcher.drain();
        (uint256 hint,) = lens.getHint(PAIR, false, true, 899.5e8, 0, UNBOUNDED);
        vm.assertEq(hint, 899e8);
        _assertOnlyHintsFinish(list(Packing.requestHint(queue(bob, buy(1e8, 1e8).stopAt(899.5e8)), hint)));
    }

    function test_AnInstantCallKeysItsOwnRequestsByIndexWhoeverGotInFirst() public {
        uint256 other = queue(carol, buy(9.5e8, 1e8));
        bytes memory orders = bytes.concat(Packing.pack(buy(1.5e8, 1e8)), Packing.pack(buy(50.5e8, 1e8)));
        uint256[] memory hints =
            list(Packing.requestHint(other, 10e8), Packing.newRequestHint(0, 2e8), Packing.newRequestHint(1, 51e8));
        instant(bob, orders, STEPS, hints);
        assertSettled();
    }

    function test_HintsForRequestsThatARivalDidArePassedOver() public {
        uint256 id = queue(bob, buy(1.5e8, 1e8));
        _assertOnlyHintsFinish(list(Packing.requestHint(id - 1, 300e8), UNBOUNDED, Packing.requestHint(id, 2e8)));
    }

    function testFuzz_NoHintChangesWhereAnOrderGoes(uint128 price, bool onALevel) public {
        uint256 id = queue(bob, buy(1.5e8, 1e8));
        matcher.bounded(UNBOUNDED, list(Packing.requestHint(id, onALevel ? uint256(price) % 302 * 1e8 : price)));
        vm.assertEq(lens.getDepth(PAIR, false, false, 2e8, 1)[0].firstOrderId, id);
    }

    function test_TheLensNamesTheLevelThatAnOrderJoinsOrFollows() public {
        queue(bob, sell(400e8, 1e8));
        run(bob, sell(402e8, 1e8));
        vm.assertEq(list(_hint(false, 301e8), _hint(false, 300e8), _hint(false, 7.5e8)), list(0, 300e8, 8e8));
        vm.assertEq(list(_hint(true, 399e8), _hint(true, 401e8), _hint(true, 500e8)), list(0, 400e8, 402e8));
    }

    function test_TheLensSearchesInPages() public view {
        (uint256 hint, bool done) = lens.getHint(PAIR, false, false, 0.5e8, 0, 200);
        vm.assertTrue(hint == 101e8 && !done);
        (hint, done) = lens.getHint(PAIR, false, false, 0.5e8, hint, 100);
        vm.assertTrue(hint == 1e8 && done);
    }

    function _hint(bool isAsk, uint256 price) private view returns (uint256 hint) {
        (hint,) = lens.getHint(PAIR, isAsk, false, price, 0, UNBOUNDED);
    }

    function _assertOnlyHintsFinish(uint256[] memory hints) private {
        uint256 snapshot = vm.snapshotState();
        vm.assertEq(matcher.bounded(STEPS, noHints()), 0);
        matcher.drain();
        bytes32 expected = recorder.digest();
        vm.revertToStateAndDelete(snapshot);

        matcher.bounded(STEPS, hints);
        vm.assertEq(recorder.digest(), expected);
        assertSettled();
    }
}
