// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

/// @notice Makes one chosen call when it is paid the coin, and keeps the outcome, which takes more than a stipend.
contract CoinRecipient {
    address private immutable TARGET;
    bytes private _data;

    bool public succeeded;
    bytes public result;

    constructor(address target, bytes memory data) {
        (TARGET, _data) = (target, data);
    }

    receive() external payable {
        (succeeded, result) = TARGET.call(_data);
    }
}
