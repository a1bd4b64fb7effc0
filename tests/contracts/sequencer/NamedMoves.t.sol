// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Bundle} from "../../../contracts/interfaces/IGateway.sol";
import {Action, Instruction} from "../../../contracts/interfaces/Types.sol";
import {SigningFixture} from "../support/SigningFixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

/// @notice A move or a replace acts on the order that its sender meant, or not at all.
contract NamedMovesTest is SigningFixture {
    using InstructionBuilder for Instruction;

    function test_AnotherSideOrMarketIsRefusedWhetherTheOrderIsQueuedOrRests() public {
        bytes32 other = newMarket(weth, usdc);
        uint256 ask = queue(alice, sell(2000e8, 10e8));
        Instruction[5] memory wrong = [
            move(ask, 2.01e8).on(PAIR),
            move(ask, 2.01e8).on(other).ofAsk(),
            move(ask, 2.01e8).on("unknown").ofAsk().typed(Action.MovePostOnly),
            replace(ask, 2.01e8, 1e8),
            replace(ask, 2.01e8, 0).on(other).ofAsk()
        ];
        for (uint256 i = 0; i < 2 * wrong.length; ++i) {
            if (i == wrong.length) matcher.drain();
            vm.expectRevert(abi.encodeWithSelector(OrderMismatch.selector, ask, PAIR, true));
            queue(alice, wrong[i % wrong.length]);
        }
        run(alice, move(ask, 2001e8).on(PAIR).ofAsk());
        assertBook("", "10@2001");
    }

    function test_AReplaceMustNameItsMarketAndASideNeedsOne() public {
        uint256 ask = queue(alice, sell(100e8, 1e8));
        vm.expectRevert(errorOf(UnknownMarket.selector, 0));
        queue(alice, replace(ask, 101e8, 1e8).on(0));
        vm.expectRevert(UnexpectedField.selector);
        queue(alice, move(ask, 101e8).ofAsk());
    }

    function test_AWalletShowsTheSideTheSignAndTheDeadline() public {
        Instruction[] memory items = new Instruction[](5);
        items[0] = move(3, 2.5e8).on(PAIR);
        items[1] = replace(3, 2e8, -0.25e8).ofAsk();
        items[2] = replace(3, 2e8, 10e8).typed(Action.ReplacePostOnly);
        (items[3], items[4]) = (voidAll(), cancelAfter(9));
        string memory requests = string.concat(
            _json('"move","market":"WETH/USDC","side":"buy","price":"2.5","amount":"","expiry":0,"orderId":3'),
            ",",
            _json('"replace","market":"WETH/USDC","side":"sell","price":"2","amount":"-0.25","expiry":0,"orderId":3'),
            ",",
            _json(
                '"replace_post_only","market":"WETH/USDC","side":"buy","price":"2","amount":"+10","expiry":0,"orderId":3'
            ),
            ",",
            _json('"void_all","market":"","side":"","price":"","amount":"","expiry":0,"orderId":0'),
            ",",
            _json('"cancel_after","market":"","side":"","price":"","amount":"","expiry":9,"orderId":0')
        );
        vm.assertEq(gateway.getDigest(signed(alice, ALICE_KEY, items)), typedDigest(alice, alice, "", requests));
    }

    function test_ABundlesAmendmentsOfAnOrderThatWasSkippedAreSkipped() public {
        Instruction[] memory items = new Instruction[](4);
        (items[0], items[1]) = (buy(100e8, 1e8).named(1), move(0, 101e8).named(1));
        (items[2], items[3]) = (cancel(0).named(1), move(0, 91e8).named(2));
        Bundle memory bundle = signed(alice, ALICE_KEY, items);
        uint256 ask = queue(alice, sell(2000e8, 10e8).named(1));
        queue(alice, buy(90e8, 1e8).named(2));
        queue(bob, buy(101e8, 10e8));

        bytes memory skipped = errorOf(PlacementSkipped.selector, 1);
        vm.assertEq(relay(alone(bundle)), bytes.concat(errorOf(ClientIdInUse.selector, 1, ask), skipped, skipped));
        matcher.drain();
        assertBook("10@101 1@91", "10@2000");
        // Another bundle of the same transaction knows nothing of it.
        assertQueued(signed(alice, ALICE_KEY, only(cancel(0).named(1))));
    }

    function test_ALaterPlacementThatSucceedsCanBeAmended() public {
        Instruction[] memory items = new Instruction[](3);
        (items[0], items[1], items[2]) = (buy(0, 1e8).named(1), buy(90e8, 1e8).named(1), move(0, 91e8).named(1));
        vm.assertEq(relay(alone(signed(alice, ALICE_KEY, items))), errorOf(ZeroPrice.selector));
        matcher.drain();
        assertBook("1@91", "");
    }

    function _json(string memory fields) private pure returns (string memory) {
        return string.concat('{"action":', fields, ',"stopPrice":"","selfTrade":"","levels":0,"clientId":0}');
    }
}
