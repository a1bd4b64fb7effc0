// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IErrors} from "../../interfaces/IErrors.sol";

/// @notice Checks a signature by a key or by an EIP-1271 account, which may be hostile to the relay that pays.
library Signatures {
    /// @notice The gas that an account gets for `isValidSignature`: enough for a passkey checked in Solidity.
    uint256 internal constant ACCOUNT_GAS = 500_000;
    /// @dev That, and what the call itself holds back and costs.
    uint256 private constant ALLOWANCE = ACCOUNT_GAS + ACCOUNT_GAS / 32;

    /// @notice Checks `signature` as one by a key, and failing that asks the signer's contract.
    /// @return valid Whether the signer signed the digest.
    /// @return unspent What an account left of its allowance: gas that it could have burnt, and may the next time.
    function check(address signer, bytes32 digest, bytes calldata signature)
        internal
        view
        returns (bool valid, uint256 unspent)
    {
        (address recovered, ECDSA.RecoverError problem,) = ECDSA.tryRecoverCalldata(digest, signature);
        if (problem == ECDSA.RecoverError.NoError && recovered == signer) return (true, 0);
        if (signer.code.length == 0) return (false, 0);

        bytes memory question = abi.encodeCall(IERC1271.isValidSignature, (digest, signature));
        bytes32 yes = IERC1271.isValidSignature.selector;
        // Else a low gas limit would pass for a bad signature, and an estimate would settle on that.
        uint256 before = gasleft();
        require(before > ALLOWANCE, IErrors.RelayOutOfGas());
        // One word of the answer is copied, into scratch space, so a long one costs the relay nothing.
        assembly ("memory-safe") {
            valid := staticcall(ACCOUNT_GAS, signer, add(question, 32), mload(question), 0, 32)
            valid := and(valid, and(gt(returndatasize(), 31), eq(mload(0), yes)))
        }
        unspent = Math.saturatingSub(ALLOWANCE, before - gasleft());
    }
}
