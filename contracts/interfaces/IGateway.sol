// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "./IErrors.sol";
import {Instruction} from "./Types.sol";

/// @notice Instructions that one signature covers.
/// @param trader Whose funds and orders they act on.
/// @param signer The trader, or one of their delegates: a key or an EIP-1271 account.
/// @param nonce Any number that the signer has not used, in any order. Those that differ in the low 8 bits only share
/// a storage slot, so counting up from a random start is cheap and collides with nobody.
/// @param epoch `getEpoch(trader, signer)` at the time of signing.
/// @param deadline The last block time at which the bundle may be queued.
struct Bundle {
    address trader;
    address signer;
    Instruction[] instructions;
    uint256 nonce;
    uint256 epoch;
    uint256 deadline;
    bytes signature;
}

/// @title Signed and delegated requests
/// @notice Leads into the same queue, through the same checks, as a trader's own transaction. It cannot withdraw.
/// @dev A relay can delay, reorder or drop bundles until they are queued. It can change none.
interface IGateway is IErrors {
    /// @notice The bundle's nonce is spent. Its instructions that were not skipped have consecutive ids.
    /// @param firstRequestId 0 if all were skipped.
    event BundleQueued(bytes32 indexed digest, address indexed trader, uint256 firstRequestId);
    /// @notice Nothing was queued, and no nonce spent.
    /// @param reason An ABI-encoded error.
    event BundleSkipped(bytes32 indexed digest, bytes reason);
    /// @param reason The ABI-encoded error that the instruction would have reverted with.
    event InstructionSkipped(bytes32 indexed digest, uint256 index, bytes reason);
    event DelegateSet(address indexed trader, address indexed delegate, uint256 expiry);
    event NoncesRevoked(address indexed signer, uint256 word, uint256 mask);
    event AllRevoked(address indexed account);

    /// @notice Queues what is valid of each bundle, in order, and skips the rest.
    function relay(Bundle[] calldata bundles) external;

    /// @notice `relay`, then `OrderBook.processQueue` with the caller as the matcher.
    function relayAndProcess(Bundle[] calldata bundles, uint256 firstRequestId, uint256[] calldata hints)
        external
        returns (uint256 processed);

    /// @notice `Sequencer.submit`, sent by a delegate of `trader`.
    function submitFor(address trader, Instruction[] calldata instructions) external returns (uint256 firstRequestId);

    /// @notice Lets `delegate` trade the caller's funds before `expiry`; 0 revokes it.
    /// @dev Revoking, or renewing after the expiry, voids all that the delegate has signed for the caller.
    function setDelegate(address delegate, uint256 expiry) external;

    /// @notice Spends the caller's nonces `word * 256 + i`, for each bit `i` of `mask`.
    function revokeNonces(uint256 word, uint256 mask) external;

    /// @notice Voids every outstanding signature made by the caller, or for the caller by a delegate.
    function revokeAll() external;

    function getDelegateExpiry(address trader, address delegate) external view returns (uint256);

    /// @notice The epoch that a signature must name. Each revocation that concerns it raises it.
    function getEpoch(address trader, address signer) external view returns (uint256);

    function isNonceUsed(address signer, uint256 nonce) external view returns (bool);

    /// @notice The EIP-712 digest to sign.
    function getDigest(Bundle calldata bundle) external view returns (bytes32);
}
