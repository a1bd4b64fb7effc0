// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IWiredAccount, IWiredSequencer} from "../interfaces/IWiring.sol";
import {Book} from "../lib/matching/Book.sol";
import {Progress} from "../lib/matching/Progress.sol";

/// @notice The OrderBook's storage. Contracts that hold code for it, and run by `delegatecall`, begin with this too.
abstract contract BookState {
    Book internal _book;
    mapping(bytes32 pair => uint256) internal _marketNumbers;
    Progress internal _paused;

    IWiredSequencer internal _sequencer;
    /// @dev The market of the head request while it is paused, else 0. It shares a slot that every batch reads.
    uint96 internal _pausedMarket;
    IWiredAccount internal _account;
}
