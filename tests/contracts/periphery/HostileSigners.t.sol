// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Bundle} from "../../../contracts/interfaces/IGateway.sol";
import {FickleWallet} from "../mocks/FickleWallet.sol";
import {Packing} from "../support/Packing.sol";
import {SigningFixture} from "../support/SigningFixture.sol";
import {vm} from "../support/Vm.sol";

/// @notice An EIP-1271 account that is cheap in the relay's estimate, and misbehaves in the block, fails alone.
/// forge-config: default.isolate = true
contract HostileSignersTest is SigningFixture {
    FickleWallet[2] private _wallets;

    function setUp() public override {
        super.setUp();
        for (uint256 i = 0; i < _wallets.length; ++i) {
            _wallets[i] = new FickleWallet();
            wallets.fund(address(_wallets[i]), usdc, 100e6);
        }
    }

    function test_InARelay() public {
        _assertOnlyTheirOwnBundlesFail(abi.encodeCall(gateway.relay, (_bundles())));
    }

    function test_InARelayThatProcesses() public {
        _assertOnlyTheirOwnBundlesFail(abi.encodeCall(gateway.relayAndProcess, (_bundles(), 1, new uint256[](4))));
    }

    function test_InAPackedRelay() public {
        _assertOnlyTheirOwnBundlesFail(abi.encodeCall(gateway.relayPacked, (_packedBundles(), 0, 0, noHints())));
    }

    function test_InAPackedRelayThatProcesses() public {
        _assertOnlyTheirOwnBundlesFail(abi.encodeCall(gateway.relayPacked, (_packedBundles(), UNBOUNDED, 0, noHints())));
    }

    function _assertOnlyTheirOwnBundlesFail(bytes memory data) private {
        uint256 estimate = estimateGas(stranger, address(gateway), data);
        for (uint256 mood = 0; mood <= uint256(type(FickleWallet.Mood).max); ++mood) {
            uint256 snapshot = vm.snapshotState();
            _wallets[0].setMood(FickleWallet.Mood(mood));
            _wallets[1].setMood(FickleWallet.Mood(mood));
            vm.assertTrue(tryCall(stranger, address(gateway), data, estimate));
            matcher.drain();
            bool accepts = mood == 0 || FickleWallet.Mood(mood) == FickleWallet.Mood.AcceptsWithItsLastGas;
            assertBook(accepts ? "1@100 2@50" : "1@100", "1@200");
            vm.revertToStateAndDelete(snapshot);
        }
    }

    /// @dev The accounts come first and last, with two keys between them.
    function _bundles() private returns (Bundle[] memory bundles) {
        bundles = new Bundle[](4);
        bundles[1] = signed(alice, ALICE_KEY, only(sell(200e8, 1e8)));
        bundles[2] = signed(bob, BOB_KEY, only(buy(100e8, 1e8)));
        for (uint256 i = 0; i < _wallets.length; ++i) {
            bundles[3 * i] = signed(bob, BOB_KEY, only(buy(50e8, 1e8)));
            bundles[3 * i].trader = bundles[3 * i].signer = address(_wallets[i]);
        }
    }

    function _packedBundles() private returns (bytes memory packed) {
        Bundle[] memory bundles = _bundles();
        for (uint256 i = 0; i < bundles.length; ++i) {
            packed = bytes.concat(packed, Packing.pack(bundles[i]));
        }
    }
}
