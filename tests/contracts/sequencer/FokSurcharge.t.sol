// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, Instruction} from "../../../contracts/interfaces/Types.sol";
import {InstructionBuilder} from "../support/Instructions.sol";
import {Packing} from "../support/Packing.sol";
import {SigningFixture} from "../support/SigningFixture.sol";
import {vm} from "../support/Vm.sol";

/// @notice A fill-or-kill order that is left in the queue pays at least a twentieth of its dearest check.
/// forge-config: default.isolate = true
contract FokSurchargeTest is SigningFixture {
    using InstructionBuilder for Instruction;

    function setUp() public override {
        super.setUp();
        // The dearest makers to check are void, and each has a trader and a level of its own.
        wallets.ladderOfStrangers(weth, sell(200e8, 1e8), 201, 0.01e8);
        wallets.submitAsStrangers(voidAll(), 201);
        matcher.drain();
        // So that Bob's slots are not fresh in any measure.
        run(bob, buy(1e8, 1e8));
    }

    function test_KilledOrdersCostAMatcherAtMostTwentyTimesTheirSendersGasByEveryRoute() public {
        uint256[3] memory counts = [uint256(1), 2, 10];
        for (uint256 i = 0; i < 4 * counts.length; ++i) {
            uint256 paid = _gasToQueue(i % 4, Action.Fok, counts[i / 4]);
            uint256 spent = 0;
            // One at a time, so that each finds the book cold.
            while (waiting() != 0) spent += _gasOf(address(book), matcher.batch(1, 0));
            vm.assertLe(spent, 20 * paid);
        }
        vm.assertEq(available(bob, weth), WETH_FUNDS);
    }

    function test_TheFirstOfATransactionPaysLessThanTheOthers() public {
        uint256 first = _gasToQueue(0, Action.Fok, 1) - _gasToQueue(0, Action.Ioc, 1);
        uint256 second = _gasToQueue(0, Action.Fok, 2) - _gasToQueue(0, Action.Ioc, 2) - first;
        vm.assertGt(first, 30_000);
        vm.assertLt(first, 55_000);
        vm.assertGt(second, 70_000);
        vm.assertLt(second, 110_000);
    }

    function test_OneThatItsOwnCallProcessesPaysNoSurcharge() public {
        uint256 ioc = _gasToProcess(Action.Ioc);
        vm.assertLt(_gasToProcess(Action.Fok), ioc + 1000);
    }

    /// @param route The trader's own call, an instant call that only queues, a delegate's call, or a relay.
    function _gasToQueue(uint256 route, Action action, uint256 count) private returns (uint256) {
        Instruction[] memory items = new Instruction[](count);
        bytes memory packed;
        for (uint256 i = 0; i < count; ++i) {
            items[i] = buy(200e8, 201e8).typed(action);
            packed = bytes.concat(packed, Packing.pack(items[i]));
        }
        if (route == 0) return _gasOf(address(sequencer), abi.encodeCall(sequencer.submit, (items)));
        if (route == 1) return _gasOf(address(sequencer), _instantCall(packed, 0));
        if (route == 2) return _gasOf(address(gateway), abi.encodeCall(gateway.submitFor, (bob, items)));
        packed = Packing.pack(signed(bob, BOB_KEY, items));
        return _gasOf(address(gateway), abi.encodeCall(gateway.relayPacked, (packed, 0, 0, noHints())));
    }

    function _gasToProcess(Action action) private returns (uint256) {
        return _gasOf(address(sequencer), _instantCall(Packing.pack(buy(2e8, 1e8).typed(action)), UNBOUNDED));
    }

    function _instantCall(bytes memory packed, uint256 maxSteps) private view returns (bytes memory) {
        return abi.encodeCall(sequencer.submitAndProcess, (packed, maxSteps, 0, noHints(), address(0)));
    }

    function _gasOf(address target, bytes memory data) private returns (uint256) {
        vm.prank(bob);
        (bool ok,) = target.call(data);
        uint256 used = vm.lastCallGas().gasTotalUsed;
        vm.assertTrue(ok);
        return used;
    }
}
