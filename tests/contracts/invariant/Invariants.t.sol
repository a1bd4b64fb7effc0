// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {Action, Result} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR} from "../support/Instructions.sol";
import {IToken} from "../support/Interfaces.sol";
import {vm} from "../support/Vm.sol";
import {Handler} from "./Handler.sol";

/// @notice What holds after any history, on WETH/USDC and on an indivisible token priced in WETH.
contract InvariantsTest is Fixture {
    Handler private _handler;
    bytes32[2] private _pairs;
    IToken[3] private _tokens;

    function setUp() public override {
        super.setUp();
        IToken gem = newToken(0);
        _tokens = [weth, usdc, gem];
        _pairs = [PAIR, newMarket(gem, weth)];
        for (uint256 i = 0; i < traders.length; ++i) {
            wallets.fund(traders[i], gem, 1000);
            wallets.fund(traders[i], weth, 50_000e18);
        }
        useOracle(100e8);
        Handler.Setting memory setting = Handler.Setting({
            sequencer: sequencer,
            book: book,
            vault: vault,
            gateway: gateway,
            lens: lens,
            matcher: matcher,
            recorder: recorder,
            wallets: wallets,
            feed: feed,
            owner: address(this),
            pairs: _pairs,
            tokens: _tokens,
            traders: [alice, bob, carol]
        });
        _handler = Handler(vm.deployCode("Handler.sol:Handler", abi.encode(setting)));
    }

    function targetContracts() external view returns (address[] memory targets) {
        targets = new address[](1);
        targets[0] = address(_handler);
    }

    function invariant_TheVaultIsSolventToTheUnit() public view {
        for (uint256 i = 0; i < _tokens.length; ++i) {
            checker.checkSolvency(_tokens[i], traders);
        }
    }

    function invariant_ListsAgreeBothWaysAndWithTheirTotals() public view {
        checker.checkLists(_pairs[0]);
        checker.checkLists(_pairs[1]);
    }

    function invariant_TheBookIsNeverCrossed() public view {
        checker.checkUncrossed(_pairs[0]);
        checker.checkUncrossed(_pairs[1]);
    }

    function invariant_NoOrderTradesBeyondItsWorstPrice() public view {
        Handler.Bound[] memory bounds = _handler.bounds();
        for (uint256 i = 0; i < bounds.length; ++i) {
            if (_handler.repriced(bounds[i].id)) continue;
            vm.assertLe(recorder.highestPaid(bounds[i].id), bounds[i].price);
            uint256 received = recorder.lowestReceived(bounds[i].id);
            if (received != 0) vm.assertGe(received, bounds[i].price);
        }
    }

    function invariant_AVoidOrderStaysVoidNeverTradesAndEndsCancelled() public view {
        Handler.VoidOrder[] memory orders = _handler.voidOrders();
        for (uint256 i = 0; i < orders.length; ++i) {
            vm.assertEq(recorder.fillCount(orders[i].id), orders[i].fills, "fills");
            if (recorder.hasEnded(orders[i].id)) assertResult(orders[i].id, Result.Cancelled);
            else vm.assertTrue(isVoid(orders[i].id));
        }
    }

    /// @dev The fuzzer discards what an invariant changes.
    function invariant_TheQueueDrainsToOneOutcomeWhoeverProcessesIt() public {
        uint256 snapshot = vm.snapshotState();
        matcher.drain();
        bytes32 outcome = _outcome();
        vm.revertToStateAndDelete(snapshot);

        vm.warp(block.timestamp + 1 days);
        matcher.send(abi.encodeCall(book.matchAll, (_pairs[0], 3)));
        matcher.send(abi.encodeCall(book.matchAll, (_pairs[1], 3)));
        matcher.bounded(1, noHints());
        matcher.drainBy(1, 101e8);
        vm.assertEq(_outcome(), outcome);
    }

    /// @notice Ends every run: cancelling everything and withdrawing leaves exactly the fees in the vault.
    function afterInvariant() public {
        matcher.drain();
        for (uint256 i = 0; i < _tokens.length; ++i) {
            checker.checkLocks(_tokens[i], traders);
        }
        _cancelEverything();
        (, uint256 nextId) = sequencer.getQueueBounds();
        for (uint256 id = 1; id < nextId; ++id) {
            vm.assertTrue(recorder.hasEnded(id));
        }
        for (uint256 i = 0; i < _tokens.length; ++i) {
            _withdrawEverything(_tokens[i]);
        }
    }

    /// @dev Without this, a handler whose requests were all refused would satisfy every invariant.
    function test_TheHandlerReachesEveryActionAndResult() public {
        vm.pauseGasMetering();
        for (uint256 seed = 0; seed < 2400; ++seed) {
            _handler.act(seed);
        }
        for (uint256 i = 0; i <= uint256(type(Action).max); ++i) {
            vm.assertGt(_handler.queued(Action(i)), 5);
        }
        // An underfunded move needs an empty balance at just the wrong moment, and has a test of its own.
        for (uint256 i = 0; i <= uint256(type(Result).max); ++i) {
            if (Result(i) == Result.Underfunded) continue;
            require(recorder.resultCount(Result(i)) != 0, string.concat("nothing ended with result ", vm.toString(i)));
        }
        vm.assertGt(_handler.accepted(), 4 * _handler.refused());
        vm.assertGt(_handler.resumedTrades(), 0);
        vm.assertGt(_handler.boundedPauses(), 10);
        vm.assertGt(_handler.instantFinished(), 20);
        vm.assertGt(_handler.instantLeftOver(), 20);
        vm.assertGt(_handler.bounds().length, 100);
        invariant_NoOrderTradesBeyondItsWorstPrice();
        vm.assertGt(_handler.voidOrders().length, 30);
        invariant_AVoidOrderStaysVoidNeverTradesAndEndsCancelled();
        vm.assertGt(recorder.triggered().length, 50);
        vm.assertGt(recorder.tradeCount(), 500);
        afterInvariant();
    }

    function _cancelEverything() private {
        for (uint256 i = 0; i < 8; ++i) {
            ILens.OrderInfo[] memory orders = checker.orders(_pairs[i / 4], i % 2 == 1, i % 4 > 1);
            for (uint256 j = 0; j < orders.length; ++j) {
                queue(orders[j].trader, cancel(orders[j].id));
            }
        }
        matcher.drain();
    }

    function _withdrawEverything(IToken token) private {
        for (uint256 i = 0; i < traders.length; ++i) {
            vm.assertEq(locked(traders[i], token), 0, "stranded");
            uint256 free = available(traders[i], token);
            if (free != 0) withdraw(traders[i], token, free);
            _claimReward(traders[i], token);
        }
        _claimReward(address(matcher), token);
        vm.assertEq(token.balanceOf(address(vault)), fees(token), "left in the vault");
    }

    function _claimReward(address user, IToken token) private {
        if (vault.getReward(user, address(token)) == 0) return;
        vm.prank(user);
        vault.claimReward(address(token));
    }

    function _outcome() private view returns (bytes32 outcome) {
        vm.assertEq(waiting(), 0, "waiting");
        outcome = recorder.digest();
        for (uint256 i = 0; i < 9; ++i) {
            (address user, IToken token) = (traders[i / 3], _tokens[i % 3]);
            outcome = keccak256(abi.encode(outcome, available(user, token), locked(user, token)));
        }
    }
}
