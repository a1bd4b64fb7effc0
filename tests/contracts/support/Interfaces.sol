// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IGateway} from "../../../contracts/interfaces/IGateway.sol";
import {ILens} from "../../../contracts/interfaces/ILens.sol";

// What the tests call beyond the exchange's own interfaces. Importing the contracts instead would compile them twice.

interface IToken {
    function mint(address to, uint256 amount) external;
    function approve(address spender, uint256 amount) external;
    function balanceOf(address owner) external view returns (uint256);
    function decimals() external view returns (uint8);
    function DOMAIN_SEPARATOR() external view returns (bytes32);
}

interface IFeed {
    function setAnswer(int256 answer) external;
    function setUpdatedAt(uint256 updatedAt) external;
    function setReverting(bool reverting) external;
}

interface IOwned {
    error OwnableUnauthorizedAccount(address account);

    function owner() external view returns (address);
    function transferOwnership(address to) external;
    function acceptOwnership() external;
    function renounceOwnership() external;
}

interface IPeriphery {
    function gateway() external view returns (IGateway);
    function lens() external view returns (ILens);
}
