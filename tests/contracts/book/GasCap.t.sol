// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {Action, Instruction} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {IToken} from "../support/Interfaces.sol";
import {vm} from "../support/Vm.sol";

/// @notice The costliest calls fit a transaction. Each call here is a transaction of its own, so storage is cold, and
/// it runs with the cap as its limit, so refunds do not help it.
/// forge-config: default.isolate = true
contract GasCapTest is Fixture {
    using InstructionBuilder for Instruction;

    uint256 private constant GAS_CAP = 16_777_216;
    /// @dev Isolation adds this to a call's limit, and then charges it and the calldata.
    uint256 private constant BASE_GAS = 21_000;

    function setUp() public override {
        super.setUp();
        sequencer.setFees(PAIR, 5, 10, 5000);
        matcher.drain();
    }

    /// @dev Were isolation ever off, the other tests would pass on warm storage.
    function test_EveryCallIsATransactionOfItsOwn() public {
        uint256 before = gasleft();
        gateway.revokeAll();
        gateway.revokeAll();
        vm.assertGt(before - gasleft(), 2 * BASE_GAS);
    }

    function test_ABuySweepOverStrangersOnALevelEach() public {
        _rest(weth, sell(200e8, 1e8), 600, 0.01e8);
        queue(bob, buy(200e8, 601e8));
        vm.assertLe(_drainUnderCap(), 3);
        assertBook("1@200", "");
    }

    function test_ASellSweepOverStrangersOnALevelEach() public {
        _rest(usdc, buy(100e8, 1e8), 600, 0.01e8);
        queue(bob, marketSell(600e8));
        _callUnderCap(matcher.batch(1, 0));
        _callUnderCap(abi.encodeCall(book.matchAll, (PAIR, type(uint256).max)));
        _drainUnderCap();
        assertBook("", "");
    }

    function test_ASweepOverExpiredMakers() public {
        _rest(weth, sell(200e8, 1e8).until(START + 1), 600, 0.01e8);
        vm.warp(START + 1);
        queue(bob, marketBuy(1e8));
        _drainUnderCap();
        assertBook("", "");
    }

    function test_ASweepAtTheFrontOfAnOverflowedQueue() public {
        _rest(weth, sell(200e8, 1e8), 600, 0.01e8);
        wallets.ladder(carol, buy(1e8, 1e8).typed(Action.Ioc), 128, 0);
        queue(bob, buy(200e8, 600e8));
        wallets.ladder(carol, buy(1e8, 1e8).typed(Action.Ioc), 400, 0);
        _drainUnderCap();
        assertBook("", "");
    }

    function test_AFillOrKillOfTheMostMakers() public {
        _rest(weth, sell(200e8, 1e8), 200, 0.01e8);
        queue(bob, buy(200e8, 200e8).typed(Action.Fok));
        _drainUnderCap();
        assertBook("", "");
    }

    function test_AFillOrKillScanThatBeginsWithTheCallsLastSteps() public {
        _rest(weth, sell(200e8, 1e8), 460, 0.01e8);
        for (uint256 fills = 250; fills < 260; ++fills) {
            uint256 snapshot = vm.snapshotState();
            queue(bob, marketBuy(fills * 1e8));
            queue(carol, buy(200e8, 201e8).typed(Action.Fok));
            wallets.ladder(carol, buy(1e8, 1e8).typed(Action.Ioc), 260, 0);
            _drainUnderCap();
            assertUntouched(carol);
            vm.revertToStateAndDelete(snapshot);
            vm.resetGasMetering();
        }
    }

    function test_AnOverflowedQueueOfOrdersThatEachMakeALevel() public {
        wallets.ladderOfStrangers(usdc, buy(100e8, 1e8), 600, 0.01e8);
        _drainUnderCap();
        vm.assertEq(lens.getDepth(PAIR, false, false, 0, 1000).length, 600);
    }

    function test_AnOverflowedQueueOfStrangersWhoEachTakeALevel() public {
        _rest(weth, sell(200e8, 1e8), 400, 0.01e8);
        wallets.ladderOfStrangers(usdc, buy(200e8, 1e8), 400, 0);
        _drainUnderCap();
        assertBook("", "");
    }

    function test_AnOverflowedQueueOfCancelsAndMovesBetweenColdNeighbours() public {
        uint256 first = wallets.ladder(alice, buy(100e8, 1e8), 1500, 0.01e8);
        matcher.drain();
        this.amendEveryThird(first, 500);
        _drainUnderCap();
        vm.assertEq(lens.getDepth(PAIR, false, false, 0, 2000).length, 1250);
    }

    function test_StopsThatArriveAndCascade() public {
        _rest(usdc, buy(100e8, 1e8), 301, 1e8);
        wallets.ladderOfStrangers(weth, marketSell(1e8).stopAt(101e8), 300, 1e8);
        queue(carol, sell(400e8, 1e8));
        _drainUnderCap();
        assertBook("", "");
    }

    function test_StopLimitsThatFireTogetherAndRest() public {
        _rest(usdc, buy(50e8, 1e8).stopAt(100e8), 400, 0.01e8);
        queue(alice, sell(100e8, 1e8));
        queue(bob, buy(100e8, 1e8));
        _drainUnderCap();
        assertBook("400@50", "");
    }

    function test_AWalkOverThousandsOfLevels() public {
        wallets.ladder(alice, buy(2e8, 1e8), 5000, 0.01e8);
        vm.resetGasMetering();
        matcher.drain();
        vm.resetGasMetering();
        uint256 id = queue(bob, buy(1e8, 1e8));
        vm.assertGt(_drainUnderCap(), 1);
        assertStatus(id, ILens.Status.Open);
    }

    function test_ATradeInEachOfManyMarkets() public {
        bytes32[] memory pairs = this.openMarkets(100, 0);
        this.takeIn(pairs);
        _drainUnderCap();
        vm.assertEq(book.getBestPrice(pairs[99], true), 0);
    }

    /// @dev A call that tells markets apart by the low byte of their number would undercount these.
    function test_ATradeInEachOfManyMarketsWhoseNumbersDifferBy256() public {
        bytes32[] memory pairs = new bytes32[](100);
        for (uint256 lap = 0; lap < 4; ++lap) {
            bytes32[] memory opened = this.openMarkets(25, 231);
            for (uint256 i = 0; i < 25; ++i) {
                pairs[4 * i + lap] = opened[i];
            }
            vm.resetGasMetering();
        }
        this.takeIn(pairs);
        _drainUnderCap();
        vm.assertEq(book.getBestPrice(pairs[99], true), 0);
    }

    // Set-up loops are called externally, so that each is one transaction and not hundreds.

    /// @notice Markets with tokens of their own and one ask each, and then `idle` markets more.
    function openMarkets(uint256 count, uint256 idle) external returns (bytes32[] memory pairs) {
        pairs = new bytes32[](count);
        for (uint256 i = 0; i < count; ++i) {
            (IToken base, IToken quote) = (newToken(18), newToken(6));
            pairs[i] = newMarket(base, quote);
            sequencer.setFees(pairs[i], 5, 10, 5000);
            wallets.fund(alice, base, 1e18);
            wallets.fund(bob, quote, 100e6);
            queue(alice, sell(100e8, 1e8).on(pairs[i]));
        }
        for (uint256 i = 0; i < idle; ++i) {
            newMarket(weth, usdc);
        }
        matcher.drain();
    }

    function takeIn(bytes32[] memory pairs) external {
        for (uint256 i = 0; i < pairs.length; ++i) {
            queue(bob, buy(100e8, 1e8).on(pairs[i]));
        }
    }

    function amendEveryThird(uint256 first, uint256 count) external {
        for (uint256 i = 0; i < count; ++i) {
            uint256 id = first + 3 * i + 1;
            queue(alice, i < count / 2 ? cancel(id) : move(id, 200e8 + i * 0.01e8));
        }
    }

    function _rest(IToken token, Instruction memory order, uint256 count, uint256 step) private {
        wallets.ladderOfStrangers(token, order, count, step);
        matcher.drain();
    }

    function _drainUnderCap() private returns (uint256 calls) {
        for (; waiting() != 0; ++calls) {
            vm.assertLt(calls, 50);
            _callUnderCap(matcher.batch(400, 0));
        }
    }

    function _callUnderCap(bytes memory data) private {
        (bool ok,) = address(book).call{gas: GAS_CAP - BASE_GAS}(data);
        require(ok, "the call does not fit a transaction");
    }
}
