// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Bundle, IGateway} from "../interfaces/IGateway.sol";
import {IWiredSequencer} from "../interfaces/IWiring.sol";
import {Instruction} from "../interfaces/Types.sol";
import {Signatures} from "./Signatures.sol";
import {TypedData} from "./TypedData.sol";

/// @notice Signed and delegated requests. See `IGateway`. It has no owner and holds nothing.
contract Gateway is IGateway, EIP712 {
    struct Grant {
        uint64 expiry;
        uint64 revocations;
    }

    uint256 private constant FIRST_BIT = 1;

    IWiredSequencer private immutable SEQUENCER;

    mapping(address trader => mapping(address delegate => Grant)) private _grants;
    mapping(address signer => mapping(uint256 word => uint256 bits)) private _usedNonces;
    mapping(address account => uint256) private _revocations;

    constructor(IWiredSequencer sequencer) EIP712("Fairbook", "1") {
        SEQUENCER = sequencer;
    }

    function relay(Bundle[] calldata bundles) public {
        for (uint256 i = 0; i < bundles.length; ++i) {
            Bundle calldata bundle = bundles[i];
            bytes32 digest = getDigest(bundle);
            bytes memory refusal = _consume(bundle, digest);
            if (refusal.length == 0) _queue(bundle, digest);
            else emit BundleSkipped(digest, refusal);
        }
    }

    function relayAndProcess(Bundle[] calldata bundles, uint256 firstRequestId, uint256[] calldata hints)
        external
        returns (uint256 processed)
    {
        relay(bundles);
        return SEQUENCER.orderBook().processQueue(firstRequestId, hints, msg.sender);
    }

    function submitFor(address trader, Instruction[] calldata instructions) external returns (uint256 firstRequestId) {
        require(_mayTradeFor(trader, msg.sender), NotDelegate(trader, msg.sender));
        require(instructions.length != 0, InvalidAction());
        for (uint256 i = 0; i < instructions.length; ++i) {
            uint256 requestId = SEQUENCER.submitAs(trader, instructions[i]);
            if (i == 0) firstRequestId = requestId;
        }
    }

    function setDelegate(address delegate, uint256 expiry) external {
        require(delegate != address(0) && delegate != msg.sender, InvalidDelegate());
        // forge-lint: disable-next-line(block-timestamp)
        require(expiry == 0 || expiry > block.timestamp, InvalidExpiry(expiry, block.timestamp));
        Grant storage grant = _grants[msg.sender][delegate];
        if (expiry == 0 || (grant.expiry != 0 && !_mayTradeFor(msg.sender, delegate))) ++grant.revocations;
        grant.expiry = SafeCast.toUint64(Math.min(expiry, type(uint64).max));
        emit DelegateSet(msg.sender, delegate, grant.expiry);
    }

    function revokeNonces(uint256 word, uint256 mask) external {
        _usedNonces[msg.sender][word] |= mask;
        emit NoncesRevoked(msg.sender, word, mask);
    }

    function revokeAll() external {
        ++_revocations[msg.sender];
        emit AllRevoked(msg.sender);
    }

    function getDelegateExpiry(address trader, address delegate) external view returns (uint256) {
        return _grants[trader][delegate].expiry;
    }

    /// @dev A sum of counters that only grow, so it never returns to an earlier value.
    function getEpoch(address trader, address signer) public view returns (uint256 epoch) {
        epoch = _revocations[trader];
        if (signer != trader) epoch += _revocations[signer] + _grants[trader][signer].revocations;
    }

    function isNonceUsed(address signer, uint256 nonce) public view returns (bool) {
        return _usedNonces[signer][nonce >> 8] >> (nonce & 255) & 1 != 0;
    }

    function getDigest(Bundle calldata bundle) public view returns (bytes32) {
        return _hashTypedDataV4(TypedData.hash(bundle));
    }

    /// @dev Spends the bundle's nonce, or returns the error that says why not.
    function _consume(Bundle calldata bundle, bytes32 digest) private returns (bytes memory refusal) {
        (address trader, address signer, uint256 nonce) = (bundle.trader, bundle.signer, bundle.nonce);
        // forge-lint: disable-next-line(block-timestamp)
        if (block.timestamp > bundle.deadline) {
            return abi.encodeWithSelector(SignatureExpired.selector, bundle.deadline);
        }
        if (isNonceUsed(signer, nonce)) return abi.encodeWithSelector(NonceUsed.selector, nonce);
        if (!_mayTradeFor(trader, signer)) return abi.encodeWithSelector(NotDelegate.selector, trader, signer);
        uint256 epoch = getEpoch(trader, signer);
        if (bundle.epoch != epoch) return abi.encodeWithSelector(SignatureRevoked.selector, epoch);
        if (!Signatures.isValid(signer, digest, bundle.signature)) {
            return abi.encodeWithSelector(InvalidSignature.selector, signer);
        }
        _usedNonces[signer][nonce >> 8] |= FIRST_BIT << (nonce & 255);
    }

    function _queue(Bundle calldata bundle, bytes32 digest) private {
        uint256 firstRequestId = 0;
        for (uint256 i = 0; i < bundle.instructions.length; ++i) {
            try SEQUENCER.submitAs(bundle.trader, bundle.instructions[i]) returns (uint256 requestId) {
                if (firstRequestId == 0) firstRequestId = requestId;
            } catch (bytes memory reason) {
                // Every refusal has a reason. Without this, a relay could starve one instruction and keep the others.
                require(reason.length != 0, RelayOutOfGas());
                emit InstructionSkipped(digest, i, reason);
            }
        }
        emit BundleQueued(digest, bundle.trader, firstRequestId);
    }

    function _mayTradeFor(address trader, address signer) private view returns (bool) {
        // forge-lint: disable-next-line(block-timestamp)
        return signer == trader || block.timestamp < _grants[trader][signer].expiry;
    }
}
