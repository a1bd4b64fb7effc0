// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

/// @notice Keeps functions that anyone may call, such as an open mint, off every chain but the local one.
abstract contract SandboxOnly {
    uint256 private constant SANDBOX_CHAIN_ID = 31337;

    error NotSandbox(uint256 chainId);

    function _requireSandbox() internal view {
        if (block.chainid != SANDBOX_CHAIN_ID) revert NotSandbox(block.chainid);
    }
}
