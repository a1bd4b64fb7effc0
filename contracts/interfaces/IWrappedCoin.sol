// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

/// @notice What a token that wraps the chain's own coin, as WETH does, adds to ERC-20.
interface IWrappedCoin {
    function deposit() external payable;

    function withdraw(uint256 amount) external;
}
