// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Bundle, IGateway} from "../../../contracts/interfaces/IGateway.sol";
import {Instruction, InstructionV2, Result, Stp} from "../../../contracts/interfaces/Types.sol";
import {Request} from "../../../contracts/types/Request.sol";
import {InstructionBuilder} from "../support/Instructions.sol";
import {Packing} from "../support/Packing.sol";
import {SigningFixture} from "../support/SigningFixture.sol";
import {vm} from "../support/Vm.sol";

/// @notice Packed instructions and bundles mean what their structs do, and anything else is refused.
contract PackedFormsTest is SigningFixture {
    using InstructionBuilder for Instruction;

    function test_ACancelIsPackedAsTheInterfaceShows() public {
        vm.assertEq(Packing.pack(cancel(300)), bytes(hex"01010a0a02012c00"));
        vm.expectRevert(errorOf(UnknownOrder.selector, 300));
        sequencer.submitAndProcess(hex"01010a0a02012c00", 0, 0, noHints(), address(0));
    }

    function test_EveryFieldArrivesAndNoneLeaksIntoTheNextInstruction() public {
        InstructionV2[] memory items = new InstructionV2[](4);
        items[0] = marketSell(1e8).top(7).until(START + 9).withStp(Stp.CancelBoth).named(UNBOUNDED).worst(90e8);
        items[1] = sell(99e8, 1e8).stopAt(98e8).worst(0);
        items[2] = buy(100e8, 1e8).worst(0);
        items[3] = cancel(0).named(UNBOUNDED).worst(0);
        uint256 snapshot = vm.snapshotState();
        vm.prank(bob);
        sequencer.submitV2(items);
        uint256[] memory expected = _queuedWords();
        vm.revertToStateAndDelete(snapshot);

        bytes memory packed;
        for (uint256 i = 0; i < items.length; ++i) {
            packed = bytes.concat(packed, Packing.pack(items[i]));
        }
        instant(bob, packed, 0, noHints());
        vm.assertEq(_queuedWords(), expected);
    }

    function test_AnInstructionThatIsCutShortAnywhereIsRefused() public {
        bytes memory whole = Packing.pack(buy(100e8, 1e8));
        for (uint256 length = 1; length < whole.length; ++length) {
            _assertMalformed(Packing.cut(whole, length));
            _assertMalformed(bytes.concat(whole, Packing.cut(whole, length)));
        }
    }

    function test_AFieldOutsideTheStructOrItsTypeIsRefused() public {
        _assertMalformed(hex"0d010100");
        _assertMalformed(hex"ff010100");
        _assertMalformed(bytes.concat(hex"0421", new bytes(33), hex"00"));
        _assertMalformed(hex"01011400");
        _assertMalformed(hex"03010200");
        _assertMalformed(hex"08010400");
    }

    function test_AStructWithAFieldOutsideItsTypeIsRefused() public {
        uint256[3] memory enumsAndFlag = [uint256(0), 2, 7];
        for (uint256 i = 0; i < enumsAndFlag.length; ++i) {
            bytes memory data = abi.encodeCall(sequencer.submitV2, (only(buy(100e8, 1e8).worst(0))));
            data[68 + 32 * enumsAndFlag[i] + 31] = 0x14;
            vm.prank(bob);
            (bool ok, bytes memory reason) = address(sequencer).call(data);
            vm.assertFalse(ok);
            vm.assertEq(reason, errorOf(MalformedPacking.selector));
        }
    }

    function test_NoInstructionsAreRefused() public {
        vm.startPrank(bob);
        vm.expectRevert(InvalidAction.selector);
        sequencer.submitAndProcess("", 1, 0, noHints(), address(0));
        vm.expectRevert(InvalidAction.selector);
        sequencer.submitV2(new InstructionV2[](0));
        vm.expectRevert(InvalidAction.selector);
        gateway.submitForAndProcess(bob, "", 1, 0, noHints());
        vm.expectRevert(InvalidAction.selector);
        gateway.submitForV2(bob, new InstructionV2[](0));
    }

    function test_OnlyADelegateActsForATrader() public {
        bytes memory refusal = abi.encodeWithSelector(NotDelegate.selector, bob, address(this));
        vm.expectRevert(refusal);
        gateway.submitForV2(bob, only(buy(100e8, 1e8).worst(0)));
        vm.expectRevert(refusal);
        gateway.submitForAndProcess(bob, Packing.pack(buy(100e8, 1e8)), UNBOUNDED, 0, noHints());

        delegate(bob, address(this), START + 1);
        gateway.submitForV2(bob, only(buy(100e8, 1e8).worst(0)));
        gateway.submitForAndProcess(bob, Packing.pack(buy(100e8, 1e8)), UNBOUNDED, 0, noHints());
        vm.assertEq(locked(bob, usdc), 200e6);
        assertBook("2@100", "");
    }

    function test_ABundleWithoutAWorstPriceHasOneSignatureForBothForms() public {
        delegate(bob, alice, START + 1);
        Bundle memory own = signed(alice, ALICE_KEY, only(sell(100e8, 1e8)));
        Bundle memory delegated = signed(bob, ALICE_KEY, only(buy(100e8, 2e8)));
        bytes memory packed = bytes.concat(Packing.pack(own), Packing.pack(delegated));
        vm.assertEq(gateway.relayPacked(packed, UNBOUNDED, 0, noHints()), 3);
        assertBook("1@100", "");
        assertSkipped(own, errorOf(NonceUsed.selector, own.nonce));
    }

    function test_ASignatureBindsItsWorstPrice() public {
        queue(alice, buy(90.5e8, 1e8));
        run(alice, buy(90.49e8, 1e8));
        Bundle memory bundle = signed(bob, BOB_KEY, only(marketSell(2e8)));
        _relayWithWorstPrice(bundle, 90.5e8);
        bytes32 digest = _digestOfASaleOfTwo("90.5");
        (uint8 v, bytes32 r, bytes32 s) = vm.sign(BOB_KEY, digest);
        bundle.signature = abi.encodePacked(r, s, v);
        _relayWithWorstPrice(bundle, 0);
        _relayWithWorstPrice(bundle, 90.49e8);
        vm.assertEq(waiting(), 0, "waiting");

        vm.expectEmit(address(gateway));
        emit IGateway.BundleQueued(digest, bob, 3);
        _relayWithWorstPrice(bundle, 90.5e8);
        matcher.drain();
        assertTrades("1@90.5");
        assertResult(3, Result.PriceBand);
    }

    function test_ABundleThatIsCutShortAnywhereIsRefused() public {
        bytes memory whole = Packing.pack(signed(bob, BOB_KEY, only(buy(100e8, 1e8))));
        for (uint256 length = 1; length < whole.length; ++length) {
            _assertMalformedBundle(Packing.cut(whole, length));
        }
    }

    function test_ABundleWithAnImpossibleHeaderIsRefused() public {
        _assertMalformedBundle(Packing.fields(abi.encode(2 ** 160)));
        _assertMalformedBundle(Packing.fields(abi.encode(bob, 2 ** 160)));
        _assertMalformedBundle(Packing.fields(abi.encode(bob, 0, 1, 0, START, UNBOUNDED)));
        _assertMalformedBundle(Packing.fields(abi.encode(bob, 0, 1, 0, START, 0, UNBOUNDED)));
        _assertMalformedBundle(hex"08010100");
    }

    function _relayWithWorstPrice(Bundle memory bundle, uint256 worst) private {
        bytes memory packed = Packing.packAround(bundle, Packing.pack(bundle.instructions[0].worst(worst)));
        gateway.relayPacked(packed, 0, 0, noHints());
    }

    /// @dev From the typed data that a wallet shows, so not by the Gateway's own code.
    function _digestOfASaleOfTwo(string memory worst) private view returns (bytes32) {
        string memory request = string.concat(
            '{"action":"market","market":"WETH/USDC","side":"sell","price":"","amount":"2","stopPrice":"",'
            '"expiry":0,"selfTrade":"","levels":0,"orderId":0,"clientId":0,"worstPrice":"',
            worst,
            '"}'
        );
        return typedDigest(bob, bob, ',{"name":"worstPrice","type":"string"}', request);
    }

    function _queuedWords() private view returns (uint256[] memory words) {
        words = new uint256[](waiting());
        for (uint256 i = 0; i < words.length; ++i) {
            words[i] = Request.unwrap(sequencer.getRequest(1 + i));
        }
    }

    function _assertMalformed(bytes memory packed) private {
        vm.expectRevert(MalformedPacking.selector);
        vm.prank(bob);
        sequencer.submitAndProcess(packed, UNBOUNDED, 0, noHints(), address(0));
        vm.expectRevert(MalformedPacking.selector);
        vm.prank(bob);
        gateway.submitForAndProcess(bob, packed, UNBOUNDED, 0, noHints());
    }

    function _assertMalformedBundle(bytes memory packed) private {
        vm.expectRevert(MalformedPacking.selector);
        gateway.relayPacked(packed, UNBOUNDED, 0, noHints());
    }
}
