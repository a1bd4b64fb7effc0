// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ERC20} from "solady/tokens/ERC20.sol";
import {SandboxOnly} from "./SandboxOnly.sol";

/// @notice An ERC-20 with EIP-2612 permits that anyone may mint on the local chain.
contract TestToken is ERC20, SandboxOnly {
    uint8 private immutable DECIMALS;
    string private _name;
    string private _symbol;

    constructor(string memory name_, string memory symbol_, uint8 decimals_) {
        _name = name_;
        _symbol = symbol_;
        DECIMALS = decimals_;
    }

    function mint(address to, uint256 amount) external {
        _requireSandbox();
        _mint(to, amount);
    }

    function name() public view override returns (string memory) {
        return _name;
    }

    function symbol() public view override returns (string memory) {
        return _symbol;
    }

    function decimals() public view override returns (uint8) {
        return DECIMALS;
    }
}
