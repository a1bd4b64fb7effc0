// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "./IErrors.sol";
import {Instruction, InstructionV2} from "./Types.sol";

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
/// @dev A relay can delay, reorder or drop bundles until they are queued. It can change none. A relay's gas limit must
/// cover the whole allowance of each EIP-1271 account, used or not, so an estimate holds whatever the account then does.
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
    /// @dev If an order with a client id is skipped, so are the bundle's later amendments of that client id.
    function relay(Bundle[] calldata bundles) external;

    /// @notice `relay`, then `OrderBook.processQueue` with the caller as the matcher.
    function relayAndProcess(Bundle[] calldata bundles, uint256 firstRequestId, uint256[] calldata hints)
        external
        returns (uint256 processed);

    /// @notice `relay` for bundles that may carry worst prices, and then processing as in `submitAndProcess`.
    /// @dev A bundle with no worst price is signed just as a `Bundle` is. In one with any, each request's type ends
    /// with one more field, `string worstPrice`.
    /// @param bundles One after another, each a struct of these fields in the packed form that `InstructionV2` describes:
    ///
    ///     trader | signer, 0 for the trader | nonce | epoch | deadline | count of instructions | length of signature
    ///
    /// and then the instructions, packed, and the signature's bytes.
    /// @param hints An index counts the requests that were queued, so it leaves out those that were skipped.
    /// @return headId The first request that is not finished.
    function relayPacked(bytes calldata bundles, uint256 maxSteps, uint256 minGas, uint256[] calldata hints)
        external
        returns (uint256 headId);

    /// @notice `Sequencer.submitV2`, sent by a delegate of `trader`.
    function submitForV2(address trader, InstructionV2[] calldata instructions)
        external
        returns (uint256 firstRequestId);

    /// @notice `Sequencer.submitAndProcess`, sent by a delegate of `trader`, who is the matcher.
    function submitForAndProcess(
        address trader,
        bytes calldata instructions,
        uint256 maxSteps,
        uint256 minGas,
        uint256[] calldata hints
    ) external returns (uint256 firstRequestId, uint256 headId);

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

    /// @notice The epoch that a signature must name. Each revocation that concerns it raises it, by an amount that
    /// nobody knows beforehand, so no revocation can make a signature valid.
    function getEpoch(address trader, address signer) external view returns (uint256);

    function isNonceUsed(address signer, uint256 nonce) external view returns (bool);

    /// @notice The EIP-712 digest to sign.
    function getDigest(Bundle calldata bundle) external view returns (bytes32);
}
