// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, Instruction} from "../../../contracts/interfaces/Types.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {Packing} from "../support/Packing.sol";
import {SigningFixture} from "../support/SigningFixture.sol";
import {vm} from "../support/Vm.sol";

/// @notice The gas of an instant call decides how far the queue gets, and never an outcome. Each call is a transaction
/// of its own, so storage is cold.
/// forge-config: default.isolate = true
contract InstantGasTest is SigningFixture {
    using InstructionBuilder for Instruction;

    /// @dev What a client would keep for processing a rest or one fill.
    uint256 private constant MIN_GAS = 250_000;

    /// @dev Bob's requests, and the contract that they go to.
    Instruction[] private _items;
    address private _target;

    /// @dev Asks from 100 to 104, with the ids 5 down to 1.
    function setUp() public override {
        super.setUp();
        wallets.ladder(alice, sell(104e8, 1e8), 5, 1e8);
        matcher.drain();
        _target = address(sequencer);
    }

    // Every gas limit

    function test_ARest() public {
        _items.push(buy(90e8, 1e8));
        _assertEveryLimitIsSafe(_call(0, noHints()));
    }

    function test_ASweepThatFiresAStop() public {
        run(carol, marketBuy(1e8).stopAt(102e8));
        _items.push(buy(102e8, 4e8));
        _assertEveryLimitIsSafe(_call(0, noHints()));
    }

    function test_FillOrKillOrders() public {
        wallets.ladder(alice, sell(99e8, 1e8), 100, 0.01e8);
        matcher.drain();
        _items.push(buy(104e8, 2e8).typed(Action.Fok));
        _repeat(buy(104e8, 200e8).typed(Action.Fok), 11);
        _assertEveryLimitIsSafe(_call(0, noHints()));
    }

    /// @dev Each is the dearest to store: another bid's waiting move has its slot in the Sequencer's table.
    function test_MovesOfBidsWhoseSlotsAreTaken() public {
        uint256 first = wallets.ladder(bob, buy(50e8, 1e8), 72, 0);
        matcher.drain();
        for (uint256 i = 0; i < 8; ++i) {
            queue(bob, move(first + i, 40e8));
            _items.push(move(first + 64 + i, 60e8));
        }
        _assertEveryLimitIsSafe(_call(0, noHints()));
    }

    function test_MovesOfBidsOnAnEmptyQueue() public {
        uint256 id = run(bob, buy(50e8, 1e8));
        _items.push(move(id, 40e8));
        _items.push(move(id, 60e8));
        _assertEveryLimitIsSafe(_call(0, noHints()));
    }

    function test_MoreRequestsThanTheRingHolds() public {
        _repeat(buy(1e8, 1e8).typed(Action.Ioc), 132);
        _assertEveryLimitIsSafe(_call(0, noHints()));
    }

    function test_BehindAFullRing() public {
        wallets.ladder(carol, buy(1e8, 1e8).typed(Action.Ioc), 128, 0);
        _repeat(buy(104e8, 1e8).typed(Action.Fok), 3);
        _assertEveryLimitIsSafe(_call(0, noHints()));
    }

    function test_BehindRequestsThatAreAllInTheOverflow() public {
        wallets.ladder(carol, buy(1e8, 1e8).typed(Action.Ioc), 160, 0);
        matcher.step(128, 0);
        _items.push(buy(100e8, 2e8));
        _assertEveryLimitIsSafe(_call(0, noHints()));
    }

    function test_BehindAPausedHeadWithManyHints() public {
        queue(carol, buy(104e8, 4e8));
        matcher.bounded(30, noHints());
        _items.push(buy(104e8, 2e8));
        _assertEveryLimitIsSafe(_call(0, new uint256[](256)));
    }

    function test_ThroughADelegate() public {
        _items.push(buy(101e8, 3e8));
        _target = address(gateway);
        _assertEveryLimitIsSafe(abi.encodeCall(gateway.submitForAndProcess, (bob, _packed(), UNBOUNDED, 0, noHints())));
    }

    function test_ThroughARelay() public {
        _items.push(buy(101e8, 3e8));
        _items.push(buy(90e8, 1e8));
        _target = address(gateway);
        bytes memory bundle = Packing.pack(signed(bob, BOB_KEY, _items));
        _assertEveryLimitIsSafe(abi.encodeCall(gateway.relayPacked, (bundle, UNBOUNDED, 0, noHints())));
    }

    // Between the estimate and the block

    function test_AnEstimateIsEnoughToProcessIfNothingChanges() public {
        (bytes memory data, uint256 estimate) = _estimate(buy(100e8, 1e8), noHints());
        vm.assertTrue(tryCall(bob, _target, data, estimate));
        assertSettled();
    }

    function test_TheBookDeepens() public {
        (bytes memory data, uint256 estimate) = _estimate(buy(100e8, 1e8), noHints());
        wallets.ladder(alice, sell(99e8, 0.02e8), 50, 0.01e8);
        matcher.drain();
        _assertItWaits(data, estimate);
    }

    function test_TheHintGoesStale() public {
        (bytes memory data, uint256 estimate) = _estimate(sell(200e8, 1e8), list(Packing.newRequestHint(0, 104e8)));
        wallets.ladder(alice, sell(199e8, 1e8), 150, 0.01e8);
        matcher.drain();
        _assertItWaits(data, estimate);
    }

    function test_StopsFire() public {
        (bytes memory data, uint256 estimate) = _estimate(buy(100e8, 1e8), noHints());
        wallets.ladder(carol, buy(50e8, 1e8).stopAt(100e8), 20, 0.01e8);
        matcher.drain();
        _assertItWaits(data, estimate);
    }

    function test_OthersQueue() public {
        (bytes memory data, uint256 estimate) = _estimate(buy(100e8, 1e8), noHints());
        wallets.ladder(carol, buy(50e8, 1e8), 20, 0.01e8);
        _assertItWaits(data, estimate);
    }

    function test_OthersQueuePastTheRing() public {
        (bytes memory data, uint256 estimate) = _estimate(buy(100e8, 1e8), noHints());
        wallets.ladder(carol, buy(50e8, 1e8), 140, 0);
        _assertItWaits(data, estimate);
    }

    function _estimate(Instruction memory item, uint256[] memory hints)
        private
        returns (bytes memory data, uint256 estimate)
    {
        _items.push(item);
        data = _call(MIN_GAS, hints);
        estimate = estimateGas(bob, _target, data);
    }

    function _assertItWaits(bytes memory data, uint256 limit) private {
        vm.assertGt(_assertSafe(data, limit, _outcomeOfQueueing()), 0);
    }

    /// @dev Tries limits from the least that succeeds, closely at first, up to one that processes everything. Then it
    /// closes in on the least of those, where the book leaves the Sequencer nothing beyond what it set aside.
    function _assertEveryLimitIsSafe(bytes memory data) private {
        bytes32 expected = _outcomeOfQueueing();
        uint256 low = estimateGas(bob, _target, data);
        vm.assertFalse(tryCall(bob, _target, data, low - 1));
        vm.assertGt(_assertSafe(data, low, expected), 0);

        uint256 high = low;
        for (uint256 step = 100; _assertSafe(data, high, expected) != 0; step += step / 3) {
            (low, high) = (high, high + step);
        }
        while (high - low > 100) {
            uint256 middle = (low + high) / 2;
            if (_assertSafe(data, middle, expected) == 0) high = middle;
            else low = middle;
        }
    }

    /// @return left How many requests the call left in the queue.
    function _assertSafe(bytes memory data, uint256 limit, bytes32 expected) private returns (uint256 left) {
        uint256 snapshot = vm.snapshotState();
        require(tryCall(bob, _target, data, limit), string.concat("it reverts with ", vm.toString(limit), " gas"));
        left = waiting();
        checker.checkLists(PAIR);
        checker.checkSolvency(weth, traders);
        checker.checkSolvency(usdc, traders);
        vm.assertEq(_finish(), expected);
        vm.revertToStateAndDelete(snapshot);
        vm.resetGasMetering();
    }

    function _outcomeOfQueueing() private returns (bytes32 outcome) {
        uint256 snapshot = vm.snapshotState();
        vm.prank(bob);
        sequencer.submit(_items);
        outcome = _finish();
        vm.revertToStateAndDelete(snapshot);
    }

    function _finish() private returns (bytes32) {
        while (waiting() != 0) book.processBounded(0, UNBOUNDED, UNBOUNDED, noHints(), address(0));
        return keccak256(abi.encode(nextRequestId(), holdings()));
    }

    function _repeat(Instruction memory item, uint256 count) private {
        for (uint256 i = 0; i < count; ++i) {
            _items.push(item);
        }
    }

    function _call(uint256 minGas, uint256[] memory hints) private view returns (bytes memory) {
        return abi.encodeCall(sequencer.submitAndProcess, (_packed(), UNBOUNDED, minGas, hints, address(0)));
    }

    function _packed() private view returns (bytes memory packed) {
        for (uint256 i = 0; i < _items.length; ++i) {
            packed = bytes.concat(packed, Packing.pack(_items[i]));
        }
    }
}
