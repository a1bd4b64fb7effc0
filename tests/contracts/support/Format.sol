// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {vm} from "./Vm.sol";

/// @notice Spells fills and levels as "8@1995 0.5@2000", so that a test states a whole book in one line.
library Format {
    function append(string memory text, uint256 amount, uint256 price) internal pure returns (string memory) {
        return string.concat(text, bytes(text).length == 0 ? "" : " ", decimal(amount), "@", decimal(price));
    }

    function decimal(uint256 value) internal pure returns (string memory text) {
        text = vm.toString(value / 1e8);
        uint256 fraction = value % 1e8;
        if (fraction != 0) text = string.concat(text, ".");
        for (uint256 unit = 1e7; fraction != 0; unit /= 10) {
            text = string.concat(text, vm.toString(fraction / unit));
            fraction %= unit;
        }
    }
}
