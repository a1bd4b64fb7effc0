// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {TestToken} from "../../../contracts/mocks/TestToken.sol";

/// @notice Once set to fail, its transfers move nothing and return false instead of reverting.
contract FalseReturnToken is TestToken {
    bool public failing;

    constructor(uint8 decimals_) TestToken("Returns false", "FALSE", decimals_) {}

    function setFailing(bool failing_) external {
        failing = failing_;
    }

    function transfer(address to, uint256 amount) public override returns (bool) {
        return !failing && super.transfer(to, amount);
    }

    function transferFrom(address from, address to, uint256 amount) public override returns (bool) {
        return !failing && super.transferFrom(from, to, amount);
    }
}
