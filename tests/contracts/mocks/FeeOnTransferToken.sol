// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {TestToken} from "../../../contracts/mocks/TestToken.sol";

/// @notice Burns a share of every transfer, so the recipient gets less than was sent.
contract FeeOnTransferToken is TestToken {
    uint256 public immutable feeBps;

    constructor(uint8 decimals_, uint256 feeBps_) TestToken("Fee on transfer", "FEE", decimals_) {
        feeBps = feeBps_;
    }

    function _afterTokenTransfer(address from, address to, uint256 amount) internal override {
        if (from != address(0) && to != address(0)) _burn(to, amount * feeBps / 10_000);
    }
}
