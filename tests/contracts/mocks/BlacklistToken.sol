// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {TestToken} from "../../../contracts/mocks/TestToken.sol";

/// @notice Like USDC: a blacklisted address can neither send nor receive.
contract BlacklistToken is TestToken {
    mapping(address account => bool) public isBlacklisted;

    error Blacklisted(address account);

    constructor(uint8 decimals_) TestToken("Blacklist", "BLACK", decimals_) {}

    function setBlacklisted(address account, bool blacklisted) external {
        isBlacklisted[account] = blacklisted;
    }

    function _beforeTokenTransfer(address from, address to, uint256) internal view override {
        if (isBlacklisted[from]) revert Blacklisted(from);
        if (isBlacklisted[to]) revert Blacklisted(to);
    }
}
