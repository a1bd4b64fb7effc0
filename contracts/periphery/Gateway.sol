// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Bundle, IGateway} from "../interfaces/IGateway.sol";
import {IWiredSequencer} from "../interfaces/IWiring.sol";
import {Instruction, InstructionV2} from "../interfaces/Types.sol";
import {Instructions} from "../lib/Instructions.sol";
import {Bundles, Message} from "../lib/signing/Bundles.sol";
import {Signatures} from "../lib/signing/Signatures.sol";
import {SkippedPlacements} from "../lib/signing/SkippedPlacements.sol";
import {TypedData} from "../lib/signing/TypedData.sol";
import {SequencerCalls} from "./SequencerCalls.sol";

/// @notice Signed and delegated requests. See `IGateway`. It has no owner and holds nothing.
contract Gateway is IGateway, EIP712 {
    struct Grant {
        uint64 expiry;
        uint192 revocations;
    }

    uint256 private constant FIRST_BIT = 1;

    IWiredSequencer private immutable SEQUENCER;

    mapping(address trader => mapping(address delegate => Grant)) private _grants;
    mapping(address signer => mapping(uint256 word => uint256 bits)) private _usedNonces;
    mapping(address account => uint256) private _revocations;

    constructor(IWiredSequencer sequencer) EIP712("Fairbook", "1") {
        SEQUENCER = sequencer;
    }

    function relay(Bundle[] calldata bundles) external {
        _requireGas(_relayAll(bundles));
    }

    function relayAndProcess(Bundle[] calldata bundles, uint256 firstRequestId, uint256[] calldata hints)
        external
        returns (uint256 processed)
    {
        uint256 unspent = _relayAll(bundles);
        processed = SEQUENCER.orderBook().processQueue(firstRequestId, hints, msg.sender);
        _requireGas(unspent);
    }

    function relayPacked(bytes calldata bundles, uint256 maxSteps, uint256 minGas, uint256[] calldata hints)
        external
        returns (uint256 headId)
    {
        if (maxSteps != 0) SEQUENCER.holdRequests();
        uint256 unspent = 0;
        uint256 free = Bundles.freeMemoryPointer();
        for ((uint256 cursor, uint256 end) = Instructions.bounds(bundles); cursor < end;) {
            (Message memory message, bytes calldata signature, uint256 next) = Bundles.unpack(cursor, end);
            unspent += _relay(message, signature);
            cursor = next;
            Bundles.resetFreeMemory(free);
        }
        if (maxSteps != 0) {
            // What signers left unburnt is withheld, so that it cannot stand in for the gas that the Sequencer needs.
            _requireGas(unspent);
            return
                SEQUENCER.processHeld{gas: Math.saturatingSub(gasleft(), unspent)}(maxSteps, minGas, hints, msg.sender);
        }
        (headId,) = SEQUENCER.getQueueBounds();
        _requireGas(unspent);
    }

    function submitFor(address trader, Instruction[] calldata instructions) external returns (uint256 firstRequestId) {
        _checkDelegate(trader, instructions.length);
        for (uint256 i = 0; i < instructions.length; ++i) {
            uint256 requestId = SEQUENCER.submitAs(trader, instructions[i]);
            if (i == 0) firstRequestId = requestId;
        }
    }

    function submitForV2(address trader, InstructionV2[] calldata instructions)
        external
        returns (uint256 firstRequestId)
    {
        _checkDelegate(trader, instructions.length);
        for (uint256 i = 0; i < instructions.length; ++i) {
            uint256 requestId = SEQUENCER.submitAsV2(trader, instructions[i]);
            if (i == 0) firstRequestId = requestId;
        }
    }

    function submitForAndProcess(
        address trader,
        bytes calldata instructions,
        uint256 maxSteps,
        uint256 minGas,
        uint256[] calldata hints
    ) external returns (uint256 firstRequestId, uint256 headId) {
        _checkDelegate(trader, instructions.length);
        SEQUENCER.holdRequests();
        InstructionV2 memory instruction;
        for ((uint256 cursor, uint256 end) = Instructions.bounds(instructions); cursor < end;) {
            cursor = Instructions.unpack(instruction, cursor, end);
            uint256 requestId = SEQUENCER.submitAsV2(trader, instruction);
            if (firstRequestId == 0) firstRequestId = requestId;
        }
        headId = SEQUENCER.processHeld(maxSteps, minGas, hints, msg.sender);
    }

    function setDelegate(address delegate, uint256 expiry) external {
        require(delegate != address(0) && delegate != msg.sender, InvalidDelegate());
        // forge-lint: disable-next-line(block-timestamp)
        require(expiry == 0 || expiry > block.timestamp, InvalidExpiry(expiry, block.timestamp));
        Grant storage grant = _grants[msg.sender][delegate];
        if (expiry == 0 || (grant.expiry != 0 && !_mayTradeFor(msg.sender, delegate))) {
            grant.revocations += _epochStep();
        }
        grant.expiry = SafeCast.toUint64(Math.min(expiry, type(uint64).max));
        emit DelegateSet(msg.sender, delegate, grant.expiry);
    }

    function revokeNonces(uint256 word, uint256 mask) external {
        _usedNonces[msg.sender][word] |= mask;
        emit NoncesRevoked(msg.sender, word, mask);
    }

    function revokeAll() external {
        _revocations[msg.sender] += _epochStep();
        emit AllRevoked(msg.sender);
    }

    function getDelegateExpiry(address trader, address delegate) external view returns (uint256) {
        return _grants[trader][delegate].expiry;
    }

    /// @notice Returns the epoch that a bundle by `signer` for `trader` must name.
    /// @dev A sum of counters that only grow, so it never returns to an earlier value.
    function getEpoch(address trader, address signer) public view returns (uint256 epoch) {
        epoch = _revocations[trader];
        if (signer != trader) epoch += _revocations[signer] + _grants[trader][signer].revocations;
    }

    function isNonceUsed(address signer, uint256 nonce) external view returns (bool) {
        return _usedNonces[signer][nonce >> 8] >> (nonce & 255) & 1 != 0;
    }

    function getDigest(Bundle calldata bundle) external view returns (bytes32) {
        return _hashTypedDataV4(TypedData.hash(Bundles.read(bundle)));
    }

    function _relayAll(Bundle[] calldata bundles) private returns (uint256 unspent) {
        uint256 free = Bundles.freeMemoryPointer();
        for (uint256 i = 0; i < bundles.length; ++i) {
            unspent += _relay(Bundles.read(bundles[i]), bundles[i].signature);
            Bundles.resetFreeMemory(free);
        }
    }

    /// @notice Queues one bundle and spends its nonce, or logs why it was skipped.
    /// @return unspent The gas that the signer, if it is a contract, could have burnt and did not.
    function _relay(Message memory message, bytes calldata signature) private returns (uint256 unspent) {
        bytes32 digest = _hashTypedDataV4(TypedData.hash(message));
        mapping(uint256 word => uint256 bits) storage nonces = _usedNonces[message.signer];
        (uint256 used, uint256 bit) = (nonces[message.nonce >> 8], FIRST_BIT << (message.nonce & 255));
        bytes memory refusal = _checkTerms(message, used & bit != 0);
        if (refusal.length == 0) {
            bool valid;
            (valid, unspent) = Signatures.check(message.signer, digest, signature);
            if (valid) {
                // The check made only static calls, so `used` is still current.
                nonces[message.nonce >> 8] = used | bit;
                _queue(message, digest);
                return unspent;
            }
            refusal = abi.encodeWithSelector(InvalidSignature.selector, message.signer);
        }
        emit BundleSkipped(digest, refusal);
    }

    /// @notice Checks a bundle's deadline, nonce, signer's authority and epoch.
    /// @return refusal The error that says why the bundle cannot be queued, whoever signed it; empty if it can.
    function _checkTerms(Message memory message, bool nonceUsed) private view returns (bytes memory refusal) {
        (address trader, address signer) = (message.trader, message.signer);
        // forge-lint: disable-next-line(block-timestamp)
        if (block.timestamp > message.deadline) {
            return abi.encodeWithSelector(SignatureExpired.selector, message.deadline);
        }
        if (nonceUsed) return abi.encodeWithSelector(NonceUsed.selector, message.nonce);
        if (!_mayTradeFor(trader, signer)) return abi.encodeWithSelector(NotDelegate.selector, trader, signer);
        uint256 epoch = getEpoch(trader, signer);
        if (message.epoch != epoch) return abi.encodeWithSelector(SignatureRevoked.selector, epoch);
    }

    function _queue(Message memory message, bytes32 digest) private {
        uint256 firstRequestId = 0;
        bool hasSkipped = false;
        for (uint256 i = 0; i < message.instructions.length; ++i) {
            InstructionV2 memory instruction = message.instructions[i];
            (uint256 requestId, bytes memory reason) = hasSkipped && SkippedPlacements.isAmendedBy(digest, instruction)
                ? (0, abi.encodeWithSelector(PlacementSkipped.selector, instruction.clientId))
                : SequencerCalls.trySubmit(SEQUENCER, message.trader, instruction);
            if (requestId != 0) {
                if (firstRequestId == 0) firstRequestId = requestId;
            } else {
                // Every refusal has a reason. Without this, a relay could starve one instruction and keep the others.
                require(reason.length != 0, RelayOutOfGas());
                emit InstructionSkipped(digest, i, reason);
                hasSkipped = true;
            }
            if (hasSkipped) SkippedPlacements.note(digest, instruction, requestId == 0);
        }
        emit BundleQueued(digest, message.trader, firstRequestId);
    }

    /// @notice Reverts unless `unspent` gas is left.
    /// @dev Makes an estimate include what signers left unburnt, so that one who burns it later fails alone.
    function _requireGas(uint256 unspent) private view {
        require(gasleft() >= unspent, RelayOutOfGas());
    }

    function _checkDelegate(address trader, uint256 instructions) private view {
        require(_mayTradeFor(trader, msg.sender), NotDelegate(trader, msg.sender));
        require(instructions != 0, InvalidAction());
    }

    /// @notice Returns how much a revocation raises an epoch: a number that is unknown before its block.
    /// @dev Were it known, a bundle could be signed for the epoch to come, and the revocation would make it valid. 40
    /// bits keep an epoch exact as a JSON number.
    function _epochStep() private view returns (uint64) {
        uint256 seed = uint256(keccak256(abi.encode(blockhash(block.number - 1), block.prevrandao)));
        return SafeCast.toUint64(seed % type(uint40).max + 1);
    }

    function _mayTradeFor(address trader, address signer) private view returns (bool) {
        // forge-lint: disable-next-line(block-timestamp)
        return signer == trader || block.timestamp < _grants[trader][signer].expiry;
    }
}
