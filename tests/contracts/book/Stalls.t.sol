// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IRouter} from "../../../contracts/interfaces/IRouter.sol";
import {Action, Instruction} from "../../../contracts/interfaces/Types.sol";
import {SwapFixture} from "../support/SwapFixture.sol";
import {InstructionBuilder} from "../support/Instructions.sol";
import {Packing} from "../support/Packing.sol";
import {vm} from "../support/Vm.sol";

/// @notice Nobody stalls the exchange, or its swaps, cheaply. Each call is a transaction of its own.
/// forge-config: default.isolate = true
contract StallsTest is SwapFixture {
    using InstructionBuilder for Instruction;

    uint256 private constant GAS_CAP = 16_777_216 - 21_000;
    uint256 private constant ORDERS = 300;

    /// @dev All the gas of the calls that queued requests, and of those that processed them.
    uint256 private _paid;
    uint256 private _spent;

    function test_ATakerGetsThroughABookOfVoidOrders() public {
        _fillWithVoidAsks();
        _pay(bob, Packing.pack(buy(200e8, 1e8)));
        _assertClearedCheaply();
    }

    function test_APostOnlyMoveGetsThroughABookOfVoidOrders() public {
        uint256 bid = run(bob, buy(1e8, 1e8));
        _fillWithVoidAsks();
        _pay(bob, Packing.pack(move(bid, 200e8).typed(Action.MovePostOnly)));
        _assertClearedCheaply();
    }

    function test_AClearingGetsThroughABookOfVoidOrdersWithALongHistory() public {
        pair = newAuctionMarket(100, 0);
        _pay(bob, Packing.pack(buy(200e8, 1e8).on(pair)));
        _fillWithVoidAsks();
        vm.warp(START + 100);
        _pay(alice, _repeated(voidAll(), 200));
        _drain();
        sequencer.requestClear(pair);
        _assertClearedCheaply();
    }

    function test_AFloodOfVoidingOrRenewalsCostsAMatcherAtMostFiveTimesItsSendersGas() public {
        _pay(alice, _repeated(voidAll(), 120));
        _drain();
        _pay(alice, _repeated(cancelAfter(START + 1), 120));
        _drain();
        vm.assertLe(_spent, 5 * _paid);
    }

    function test_AFillOrKillScanOfVoidOrdersThatBeginsWithTheCallsLastStepsFitsATransaction() public {
        wallets.ladderOfStrangers(weth, sell(200e8, 1e8), 201, 0.01e8);
        wallets.submitAsStrangers(voidAll(), 201);
        wallets.ladderOfStrangers(weth, sell(190e8, 1e8), 255, 0.01e8);
        sequencer.setFees(pair, 5, 10, 5000);
        matcher.drain();
        uint256 sweep = queue(bob, buy(190e8, 255e8));
        uint256 scan = queue(carol, buy(200e8, 1e8).typed(Action.Fok));
        wallets.ladder(carol, buy(1e8, 1e8).typed(Action.Ioc), 260, 0);
        _processOnce();
        vm.assertTrue(sequencer.getHeadOrderId() > scan && scan > sweep);
    }

    function test_ASwapThatCannotGetPastAWaitingWalkFailsForAboutTheGasOfAQuietOne() public {
        uint256 first = wallets.ladder(alice, buy(90e8, 1e8), 500, 0.01e8);
        uint256 quiet = _quietSwapGas();
        queue(alice, move(first + 499, 2e8));
        _assertSwapFailsCheaply(quiet);
    }

    function test_SoDoesOneBehindALongFillOrKillCheck() public {
        wallets.ladderOfStrangers(weth, sell(200e8, 1e8), 201, 0.01e8);
        wallets.submitAsStrangers(voidAll(), 201);
        uint256 quiet = _quietSwapGas();
        queue(bob, buy(200e8, 100e8).typed(Action.Fok));
        _assertSwapFailsCheaply(quiet);
    }

    function test_SoDoesOneBehindOneOrderTooMany() public {
        uint256 quiet = _quietSwapGas();
        wallets.ladder(alice, buy(90e8, 1e8), 18, 0.01e8);
        uint256 snapshot = vm.snapshotState();
        swap(false, 100e6, 0);
        vm.revertToStateAndDelete(snapshot);
        queue(alice, buy(91e8, 1e8));
        _assertSwapFailsCheaply(quiet);
    }

    function test_SoDoesOneBehindTooManyReplaces() public {
        uint256 first = wallets.ladder(alice, buy(90e8, 1e8), 15, 0.01e8);
        uint256 quiet = _quietSwapGas();
        for (uint256 i = 0; i < 15; ++i) {
            queue(alice, replace(first + i, 95e8, 1e8));
        }
        _assertSwapFailsCheaply(quiet);
    }

    function _quietSwapGas() private returns (uint256) {
        run(carol, sell(100e8, 10e8));
        swap(false, 100e6, 0);
        return _gasOf(stranger, address(router), _swapCall(), true);
    }

    function _assertSwapFailsCheaply(uint256 quiet) private {
        vm.assertLt(_gasOf(stranger, address(router), _swapCall(), false), quiet * 3 / 2);
        vm.expectRevert(abi.encodeWithSelector(IRouter.QueueTooBusy.selector, waiting()));
        swap(false, 100e6, 0);
    }

    function _swapCall() private view returns (bytes memory) {
        return abi.encodeCall(router.swapExactIn, (pair, false, 100e6, 0, recipient, START));
    }

    /// @notice Alice rests asks on a level each, as cheaply as she can, and voids them.
    function _fillWithVoidAsks() private {
        for (uint256 i = 0; i < ORDERS; i += 100) {
            bytes memory packed;
            for (uint256 j = i; j < i + 100; ++j) {
                packed = bytes.concat(packed, Packing.pack(sell(200e8 - j * 0.01e8, 0.01e8).on(pair)));
            }
            _pay(alice, packed);
            _drain();
        }
        _pay(alice, Packing.pack(voidAll()));
        _drain();
    }

    function _assertClearedCheaply() private {
        vm.assertGt(_drain(), 1);
        vm.assertEq(checker.side(pair, true), "");
        assertUntouched(alice);
        vm.assertLe(_spent, 20 * _paid);
    }

    function _repeated(Instruction memory item, uint256 count) private pure returns (bytes memory packed) {
        bytes memory one = Packing.pack(item);
        for (uint256 i = 0; i < count; ++i) {
            packed = bytes.concat(packed, one);
        }
    }

    function _pay(address user, bytes memory packed) private {
        bytes memory data = abi.encodeCall(sequencer.submitAndProcess, (packed, 0, 0, noHints(), address(0)));
        _paid += _gasOf(user, address(sequencer), data, true);
    }

    function _drain() private returns (uint256 calls) {
        for (; waiting() != 0; ++calls) {
            vm.assertLt(calls, 20);
            _processOnce();
        }
    }

    function _processOnce() private {
        _spent += _gasOf(stranger, address(book), matcher.batch(400, 0), true);
    }

    function _gasOf(address sender, address target, bytes memory data, bool succeeds) private returns (uint256 used) {
        bool ok = tryCall(sender, target, data, GAS_CAP);
        used = vm.lastCallGas().gasTotalUsed;
        vm.assertTrue(ok == succeeds);
    }
}
