// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ECDSA} from "solady/utils/ECDSA.sol";
import {LibCall} from "solady/utils/LibCall.sol";

/// @notice An EIP-1271 account that accepts its owner's signatures and makes its owner's calls.
contract ContractWallet {
    address public immutable owner;

    error NotOwner();

    constructor(address owner_) {
        owner = owner_;
    }

    function execute(address target, bytes calldata data) external returns (bytes memory) {
        if (msg.sender != owner) revert NotOwner();
        return LibCall.callContract(target, data);
    }

    function isValidSignature(bytes32 digest, bytes calldata signature) external view returns (bytes4) {
        return
            ECDSA.tryRecoverCalldata(digest, signature) == owner ? this.isValidSignature.selector : bytes4(0xffffffff);
    }
}
