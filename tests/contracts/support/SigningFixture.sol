// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Bundle, IGateway} from "../../../contracts/interfaces/IGateway.sol";
import {Instruction} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "./Fixture.sol";
import {Log, vm} from "./Vm.sol";

/// @notice Adds signing and relaying to the fixture.
abstract contract SigningFixture is Fixture {
    uint256 private _lastNonce;

    /// @notice A bundle with a new nonce and the current epoch, good for an hour.
    function signed(address trader, uint256 key, Instruction[] memory instructions)
        internal
        returns (Bundle memory bundle)
    {
        (bundle.trader, bundle.signer, bundle.instructions) = (trader, vm.addr(key), instructions);
        (bundle.nonce, bundle.deadline) = (++_lastNonce, block.timestamp + 1 hours);
        bundle.epoch = gateway.getEpoch(trader, bundle.signer);
        sign(bundle, key);
    }

    function sign(Bundle memory bundle, uint256 key) internal view {
        (uint8 v, bytes32 r, bytes32 s) = vm.sign(key, gateway.getDigest(bundle));
        bundle.signature = abi.encodePacked(r, s, v);
    }

    /// @notice The digest of a test's first bundle, worked out from JSON as a wallet does.
    /// @param moreFields What the type of a request has after `clientId`.
    function typedDigest(address trader, address signer, string memory moreFields, string memory requests)
        internal
        view
        returns (bytes32)
    {
        string memory json = string.concat(
            '{"types":{"EIP712Domain":[{"name":"name","type":"string"},{"name":"version","type":"string"},'
            '{"name":"chainId","type":"uint256"},{"name":"verifyingContract","type":"address"}],'
            '"Bundle":[{"name":"trader","type":"address"},{"name":"signer","type":"address"},'
            '{"name":"requests","type":"Request[]"},{"name":"nonce","type":"uint256"},'
            '{"name":"epoch","type":"uint256"},{"name":"deadline","type":"uint256"}],'
            '"Request":[{"name":"action","type":"string"},{"name":"market","type":"string"},'
            '{"name":"side","type":"string"},{"name":"price","type":"string"},{"name":"amount","type":"string"},'
            '{"name":"stopPrice","type":"string"},{"name":"expiry","type":"uint256"},'
            '{"name":"selfTrade","type":"string"},{"name":"levels","type":"uint256"},'
            '{"name":"orderId","type":"uint256"},{"name":"clientId","type":"uint256"}',
            moreFields,
            ']},"primaryType":"Bundle","domain":{"name":"Fairbook","version":"1","chainId":31337,"verifyingContract":"',
            vm.toString(address(gateway))
        );
        json = string.concat(json, '"},"message":{"trader":"', vm.toString(trader), '","signer":"', vm.toString(signer));
        json = string.concat(json, '","nonce":1,"epoch":0,"deadline":1800003600,"requests":[', requests, "]}}");
        return vm.eip712HashTypedData(json);
    }

    function alone(Bundle memory bundle) internal pure returns (Bundle[] memory bundles) {
        bundles = new Bundle[](1);
        bundles[0] = bundle;
    }

    /// @notice Sends the bundles through the Gateway.
    /// @return skipped The errors of the bundles and instructions that were skipped, end to end.
    function relay(Bundle[] memory bundles) internal returns (bytes memory skipped) {
        vm.recordLogs();
        gateway.relay(bundles);
        Log[] memory logs = vm.getRecordedLogs();
        for (uint256 i = 0; i < logs.length; ++i) {
            if (logs[i].topics[0] == IGateway.BundleSkipped.selector) {
                skipped = bytes.concat(skipped, abi.decode(logs[i].data, (bytes)));
            } else if (logs[i].topics[0] == IGateway.InstructionSkipped.selector) {
                (, bytes memory reason) = abi.decode(logs[i].data, (uint256, bytes));
                skipped = bytes.concat(skipped, reason);
            }
        }
    }

    function assertQueued(Bundle memory bundle) internal {
        uint256 before = waiting();
        vm.assertEq(relay(alone(bundle)), bytes(""));
        vm.assertEq(waiting(), before + bundle.instructions.length);
    }

    function assertSkipped(Bundle memory bundle, bytes memory reason) internal {
        uint256 before = waiting();
        vm.assertEq(relay(alone(bundle)), reason);
        vm.assertEq(waiting(), before);
    }

    function delegate(address trader, address key, uint256 expiry) internal {
        vm.prank(trader);
        gateway.setDelegate(key, expiry);
    }
}
