// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {TestToken} from "../../../contracts/mocks/TestToken.sol";

/// @notice Makes one chosen call from inside its next transfer, as an ERC-777 hook could.
/// @dev A failed callback does not fail the transfer: tests read its outcome afterwards.
contract CallbackToken is TestToken {
    address private _target;
    bytes private _data;
    bool private _beforeBalancesMove;

    uint256 public callbacks;
    bool public callbackSucceeded;
    bytes public callbackResult;

    constructor(uint8 decimals_) TestToken("Callback", "CALL", decimals_) {}

    function setCallback(address target, bytes calldata data, bool beforeBalancesMove) external {
        _target = target;
        _data = data;
        _beforeBalancesMove = beforeBalancesMove;
    }

    function _beforeTokenTransfer(address from, address, uint256) internal override {
        if (_beforeBalancesMove) _callBack(from);
    }

    function _afterTokenTransfer(address from, address, uint256) internal override {
        if (!_beforeBalancesMove) _callBack(from);
    }

    function _callBack(address from) private {
        address target = _target;
        if (target == address(0) || from == address(0)) return;
        delete _target;
        ++callbacks;
        (callbackSucceeded, callbackResult) = target.call(_data);
    }
}
