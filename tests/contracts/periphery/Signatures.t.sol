// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Bundle} from "../../../contracts/interfaces/IGateway.sol";
import {Action, Instruction, Stp} from "../../../contracts/interfaces/Types.sol";
import {InstructionBuilder} from "../support/Instructions.sol";
import {SigningFixture} from "../support/SigningFixture.sol";
import {vm} from "../support/Vm.sol";

/// @notice What a signature binds, and how it is spent or revoked.
contract SignaturesTest is SigningFixture {
    using InstructionBuilder for Instruction;

    function test_TheDigestIsThatOfTheTypedDataAWalletShows() public {
        Instruction[] memory items = new Instruction[](2);
        items[0] = sell(100.5e8, 0.0001e8).stopAt(2000e8).until(9).withStp(Stp.CancelBoth).named(7);
        items[1] = cancel(3);
        Bundle memory bundle = signed(alice, BOB_KEY, items);
        string memory requests = '{"action":"stop_limit","market":"WETH/USDC","side":"sell","price":"100.5",'
            '"amount":"0.0001","stopPrice":"2000","expiry":9,"selfTrade":"cancel_both","levels":0,"orderId":0,'
            '"clientId":7},{"action":"cancel","market":"","side":"","price":"","amount":"",'
            '"stopPrice":"","expiry":0,"selfTrade":"","levels":0,"orderId":3,"clientId":0}';
        vm.assertEq(gateway.getDigest(bundle), typedDigest(alice, bob, "", requests));
    }

    function test_AChangeToAnyFieldOfAnInstructionIsRefused() public {
        Bundle memory bundle = _order();
        bytes memory original = abi.encode(bundle.instructions[0]);
        for (uint256 field = 0; field < original.length / 32; ++field) {
            bytes memory changed = bytes.concat(original);
            changed[field * 32 + 31] ^= 0x01;
            bundle.instructions[0] = abi.decode(changed, (Instruction));
            _assertForged(bundle);
        }
        bundle.instructions[0] = abi.decode(original, (Instruction));
        assertQueued(bundle);
    }

    function test_NoTwoActionsModesOrSpellingsShareADigest() public view {
        Bundle memory bundle;
        bytes32[] memory digests = new bytes32[](26);
        uint256[6] memory prices = [uint256(1), 10, 1.1e8, 1.01e8, 11e8, 110e8];
        for (uint256 i = 0; i < digests.length; ++i) {
            bundle.instructions = only(buy(0, 0));
            if (i < 16) bundle.instructions[0].action = Action(i);
            else if (i < 19) bundle.instructions[0].stp = Stp(i - 15);
            else if (i < 25) bundle.instructions[0].price = prices[i - 19];
            else bundle.instructions[0].pair = 0;
            digests[i] = gateway.getDigest(bundle);
            for (uint256 j = 0; j < i; ++j) {
                vm.assertTrue(digests[i] != digests[j]);
            }
        }
    }

    function test_AChangedNonceOrDeadlineIsRefused() public {
        Bundle memory bundle = _order();
        ++bundle.nonce;
        _assertForged(bundle);
        bundle = _order();
        ++bundle.deadline;
        _assertForged(bundle);
    }

    function test_AChangedEpochIsRefused() public {
        Bundle memory bundle = _order();
        vm.prank(alice);
        gateway.revokeAll();
        bundle.epoch = gateway.getEpoch(alice, alice);
        _assertForged(bundle);
    }

    function test_AChangedTraderOrSignerIsRefused() public {
        delegate(bob, alice, START + 1 days);
        delegate(alice, bob, START + 1 days);
        Bundle memory bundle = _order();
        bundle.trader = bob;
        _assertForged(bundle);
        bundle = _order();
        bundle.signer = bob;
        _assertForged(bundle);
    }

    function test_InstructionsCannotBeDroppedOrReordered() public {
        Instruction[] memory items = new Instruction[](2);
        (items[0], items[1]) = (buy(100e8, 1e8), buy(99e8, 1e8));
        Bundle memory bundle = signed(alice, ALICE_KEY, items);
        (items[0], items[1]) = (items[1], items[0]);
        _assertForged(bundle);
        bundle.instructions = only(items[1]);
        _assertForged(bundle);
    }

    function test_AMalformedOrForeignSignatureIsRefusedAndSpendsNoNonce() public {
        Bundle memory bundle = _order();
        sign(bundle, BOB_KEY);
        _assertForged(bundle);
        bundle.signature = "";
        _assertForged(bundle);
        bundle.signature = new bytes(65);
        _assertForged(bundle);
        vm.assertFalse(gateway.isNonceUsed(alice, bundle.nonce));
        // A failed recovery gives the zero address.
        (bundle.trader, bundle.signer) = (address(0), address(0));
        _assertForged(bundle);
    }

    function test_NoReplayOnThisDeployment() public {
        Bundle[] memory twice = new Bundle[](2);
        twice[0] = twice[1] = _order();
        bytes memory used = errorOf(NonceUsed.selector, twice[0].nonce);
        vm.assertEq(relay(twice), used);
        assertSkipped(twice[0], used);
        vm.assertEq(waiting(), 1);
    }

    function test_NoReplayOnAnotherDeployment() public {
        Bundle memory bundle = _order();
        super.setUp();
        _assertForged(bundle);
    }

    function test_NoReplayOnAnotherChain() public {
        Bundle memory bundle = _order();
        vm.chainId(1);
        _assertForged(bundle);
    }

    function test_NoncesWorkInAnyOrderAndBelongToTheirSigner() public {
        uint256[5] memory nonces = [type(uint256).max, 256, 0, 255, 1];
        Bundle memory bundle = _order();
        for (uint256 i = 0; i < nonces.length; ++i) {
            bundle.nonce = nonces[i];
            sign(bundle, ALICE_KEY);
            assertQueued(bundle);
            vm.assertTrue(gateway.isNonceUsed(alice, nonces[i]) && !gateway.isNonceUsed(bob, nonces[i]));
        }
    }

    function test_ABundleIsGoodThroughItsDeadline() public {
        (Bundle memory inTime, Bundle memory late) = (_order(), _order());
        vm.warp(inTime.deadline);
        assertQueued(inTime);
        vm.warp(late.deadline + 1);
        assertSkipped(late, errorOf(SignatureExpired.selector, late.deadline));
    }

    function test_ASignerRevokesChosenNonces() public {
        (Bundle memory revoked, Bundle memory kept) = (_order(), _order());
        vm.prank(alice);
        gateway.revokeNonces(0, 2 ** revoked.nonce);
        vm.prank(bob);
        gateway.revokeNonces(0, type(uint256).max);
        assertSkipped(revoked, errorOf(NonceUsed.selector, revoked.nonce));
        assertQueued(kept);
    }

    function test_ASignerRevokesAllThatIsOutstanding() public {
        Bundle memory bundle = _order();
        vm.prank(alice);
        gateway.revokeAll();
        assertSkipped(bundle, errorOf(SignatureRevoked.selector, gateway.getEpoch(alice, alice)));
        assertQueued(_order());
    }

    function test_RevokingValidatesNoBundleSignedForALaterEpoch() public {
        Bundle memory bundle = _order();
        ++bundle.epoch;
        sign(bundle, ALICE_KEY);
        assertSkipped(bundle, errorOf(SignatureRevoked.selector, 0));
        vm.prank(alice);
        gateway.revokeAll();
        assertSkipped(bundle, errorOf(SignatureRevoked.selector, gateway.getEpoch(alice, alice)));
    }

    function test_EveryKindOfRevocationRaisesTheEpochByWhatItsBlockDecides() public {
        delegate(alice, bob, START + 1 days);
        for (uint256 kind = 0; kind < 3; ++kind) {
            (uint256 one, uint256 other) = (_epochAfterRevoking(kind, "one"), _epochAfterRevoking(kind, "other"));
            vm.assertTrue(one != other);
            vm.assertTrue(one > 1000 && one < 2 ** 40 && other > 1000 && other < 2 ** 40);
        }
    }

    function test_AnEip1271AccountSignsThroughItsOwner() public {
        Bundle memory bundle = _order();
        bundle.trader = bundle.signer = vm.deployCode("ContractWallet.sol:ContractWallet", abi.encode(bob));
        wallets.fund(bundle.trader, usdc, 100e6);
        sign(bundle, ALICE_KEY);
        _assertForged(bundle);
        sign(bundle, BOB_KEY);
        assertQueued(bundle);
        vm.assertEq(locked(bundle.trader, usdc), 100e6);
        assertSkipped(bundle, errorOf(NonceUsed.selector, bundle.nonce));
    }

    function test_AnAccountThatBurnsGasOrSaysNothingIsRefused() public {
        Bundle memory bundle = _order();
        bundle.trader = bundle.signer = stranger;
        vm.etch(stranger, hex"fe");
        uint256 before = gasleft();
        _assertForged(bundle);
        vm.assertLt(before - gasleft(), 700_000);
        vm.etch(stranger, hex"00");
        _assertForged(bundle);
    }

    function _order() private returns (Bundle memory) {
        return signed(alice, ALICE_KEY, only(buy(100e8, 1e8)));
    }

    function _epochAfterRevoking(uint256 kind, bytes32 randomness) private returns (uint256 epoch) {
        uint256 snapshot = vm.snapshotState();
        vm.prevrandao(randomness);
        vm.prank(kind == 0 ? bob : alice);
        if (kind < 2) gateway.revokeAll();
        else gateway.setDelegate(bob, 0);
        epoch = gateway.getEpoch(alice, bob);
        vm.revertToStateAndDelete(snapshot);
    }

    function _assertForged(Bundle memory bundle) private {
        assertSkipped(bundle, errorOf(InvalidSignature.selector, bundle.signer));
    }
}
