// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Bundle, IGateway} from "../../../contracts/interfaces/IGateway.sol";
import {IWiredSequencer} from "../../../contracts/interfaces/IWiring.sol";
import {Instruction} from "../../../contracts/interfaces/Types.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {SigningFixture} from "../support/SigningFixture.sol";
import {vm} from "../support/Vm.sol";

contract RelayTest is SigningFixture {
    using InstructionBuilder for Instruction;

    function test_ABadOrUnfundedItemIsSkippedAndTheRestQueued() public {
        Instruction[] memory items = new Instruction[](4);
        (items[0], items[1]) = (buy(0, 1e8), buy(100e8, 1e8));
        (items[2], items[3]) = (sell(200e8, 1001e8), sell(200e8, 1e8));
        Bundle memory bundle = signed(alice, ALICE_KEY, items);
        bytes32 digest = gateway.getDigest(bundle);

        vm.expectEmit(address(gateway));
        emit IGateway.InstructionSkipped(digest, 0, errorOf(ZeroPrice.selector));
        vm.expectEmit(address(gateway));
        emit IGateway.InstructionSkipped(digest, 2, shortOf(weth, 1001e18, WETH_FUNDS));
        vm.expectEmit(address(gateway));
        emit IGateway.BundleQueued(digest, alice, 1);
        gateway.relay(alone(bundle));
        matcher.drain();
        assertBook("1@100", "1@200");
        assertSettled();
    }

    function test_ASkippedItemCannotBeReplayedOnceItIsFunded() public {
        Bundle memory bundle = signed(alice, ALICE_KEY, only(sell(200e8, 1001e8)));
        assertSkipped(bundle, shortOf(weth, 1001e18, WETH_FUNDS));
        wallets.fund(alice, weth, 1e18);
        assertSkipped(bundle, errorOf(NonceUsed.selector, bundle.nonce));
    }

    function test_ABadBundleDoesNotStopTheNext() public {
        Bundle[] memory bundles = _crossingBundles();
        bundles[0].signature = "";
        vm.assertEq(relay(bundles), errorOf(InvalidSignature.selector, alice));
        matcher.drain();
        assertBook("1@100", "");
    }

    function test_RelayAndProcessSettlesBehindWhatWasWaitingAndPaysTheRelay() public {
        sequencer.setFees(PAIR, 5, 10, 10_000);
        queue(carol, sell(100e8, 1e8));
        Bundle[] memory bundles = _crossingBundles();
        vm.prank(stranger);
        vm.assertEq(gateway.relayAndProcess(bundles, 1, new uint256[](10)), 4);
        vm.assertEq(available(carol, usdc), USDC_FUNDS + 99.95e6);
        vm.assertEq(vault.getReward(stranger, address(usdc)), 0.05e6);
        assertBook("", "1@100");
    }

    function test_RelayAndProcessStillQueuesWhenAnotherRequestGotInFirst() public {
        queue(carol, buy(50e8, 1e8));
        vm.assertEq(gateway.relayAndProcess(_crossingBundles(), 2, list(0, 0)), 0);
        vm.assertEq(waiting(), 3);
    }

    function test_AStarvedRelayConsumesNothing() public {
        run(carol, sell(200e8, 1e8));
        Instruction[] memory items = new Instruction[](2);
        (items[0], items[1]) = (buy(100e8, 1e8), marketBuy(1e8).named(7));
        _assertAllOrNothingUnderAnyGasLimit(signed(alice, ALICE_KEY, items), 500);
    }

    /// @dev At today's prices, what a starved item leaves is too little to go on with, so no gas limit shows this.
    function test_AnItemThatFailsWithoutAReasonFailsTheRelay() public {
        Bundle[] memory bundles = _crossingBundles();
        vm.mockCallRevert(address(sequencer), abi.encodePacked(IWiredSequencer.submitAsV2.selector), "");
        vm.expectRevert(RelayOutOfGas.selector);
        gateway.relay(bundles);
    }

    function test_AStarvedRelayDoesNotPassOffAnAccountsSignatureAsBad() public {
        Bundle memory bundle = signed(bob, BOB_KEY, only(buy(100e8, 1e8)));
        bundle.trader = bundle.signer = vm.deployCode("ContractWallet.sol:ContractWallet", abi.encode(bob));
        sign(bundle, BOB_KEY);
        wallets.fund(bundle.trader, usdc, 100e6);
        _assertAllOrNothingUnderAnyGasLimit(bundle, 2000);
    }

    /// @dev Raises the limit until the relay succeeds, as a gas estimate does.
    function _assertAllOrNothingUnderAnyGasLimit(Bundle memory bundle, uint256 step) private {
        bytes memory data = abi.encodeCall(gateway.relay, (alone(bundle)));
        bool ok = false;
        for (uint256 limit = step; !ok; limit += step) {
            vm.assertLt(limit, 1_000_000);
            vm.assertFalse(gateway.isNonceUsed(bundle.signer, bundle.nonce));
            (ok,) = address(gateway).call{gas: limit}(data);
        }
        vm.assertEq(waiting(), bundle.instructions.length);
    }

    function _crossingBundles() private returns (Bundle[] memory bundles) {
        bundles = new Bundle[](2);
        bundles[0] = signed(alice, ALICE_KEY, only(sell(100e8, 1e8)));
        bundles[1] = signed(bob, BOB_KEY, only(buy(100e8, 1e8)));
    }
}
