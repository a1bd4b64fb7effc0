// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IWrappedCoin} from "../interfaces/IWrappedCoin.sol";
import {TestToken} from "./TestToken.sol";

/// @notice A `TestToken` that wraps the chain's coin. What is minted unwraps too, if the contract was given coin for it.
contract TestWrappedCoin is TestToken, IWrappedCoin {
    event Deposit(address indexed owner, uint256 amount);
    event Withdrawal(address indexed owner, uint256 amount);

    error CoinNotSent();

    constructor(string memory name_, string memory symbol_) TestToken(name_, symbol_, 18) {}

    receive() external payable {
        deposit();
    }

    function deposit() public payable {
        _mint(msg.sender, msg.value);
        emit Deposit(msg.sender, msg.value);
    }

    /// @notice Burns `amount` of the caller's tokens, and pays them that much of the coin.
    /// @dev As with the real WETH, the receiver gets only the stipend of 2,300 gas.
    function withdraw(uint256 amount) external {
        _burn(msg.sender, amount);
        emit Withdrawal(msg.sender, amount);
        (bool sent,) = msg.sender.call{value: amount, gas: 0}("");
        require(sent, CoinNotSent());
    }
}
