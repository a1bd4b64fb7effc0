// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IOrderBook} from "../../../contracts/interfaces/IOrderBook.sol";
import {Result} from "../../../contracts/interfaces/Types.sol";
import {Format} from "./Format.sol";
import {Log, vm} from "./Vm.sol";

/// @notice What the book's logs have said so far. It fails on any order or request that ends twice.
contract EventRecorder {
    uint256[] private _prices;
    uint256[] private _amounts;
    uint256[] private _makers;
    uint256[] private _triggered;
    mapping(uint256 id => uint256) private _resultsPlusOne;

    mapping(Result result => uint256) public resultCount;
    mapping(uint256 buyId => uint256 price) public highestPaid;
    /// @notice 0 for a sell that has not traded.
    mapping(uint256 sellId => uint256 price) public lowestReceived;
    mapping(uint256 id => uint256) public fillCount;
    /// @notice A hash of every log that may not depend on the matcher.
    bytes32 public digest;
    bool public paused;

    /// @notice Takes in the logs since `vm.recordLogs()`.
    function read(address book) external {
        Log[] memory logs = vm.getRecordedLogs();
        for (uint256 i = 0; i < logs.length; ++i) {
            if (logs[i].emitter != book) continue;
            if (logs[i].topics[0] == IOrderBook.BatchProcessed.selector) {
                (, paused) = abi.decode(logs[i].data, (uint256, bool));
                continue;
            }
            digest = keccak256(abi.encode(digest, logs[i].topics, logs[i].data));
            if (logs[i].topics[0] == IOrderBook.Trade.selector) _noteTrade(logs[i], logs[i + 1]);
            else _noteOutcome(logs[i]);
        }
    }

    function tradeCount() external view returns (uint256) {
        return _prices.length;
    }

    function trades() external view returns (string memory text) {
        for (uint256 i = 0; i < _prices.length; ++i) {
            text = Format.append(text, _amounts[i], _prices[i]);
        }
    }

    function makers() external view returns (uint256[] memory) {
        return _makers;
    }

    function triggered() external view returns (uint256[] memory) {
        return _triggered;
    }

    function hasEnded(uint256 id) public view returns (bool) {
        return _resultsPlusOne[id] != 0;
    }

    function resultOf(uint256 id) external view returns (Result) {
        require(hasEnded(id), "it has no result yet");
        return Result(_resultsPlusOne[id] - 1);
    }

    function _noteTrade(Log memory trade, Log memory makerFill) private {
        (,, uint256 price, uint256 amount) = abi.decode(trade.data, (address, address, uint256, uint256));
        require(makerFill.topics[0] == IOrderBook.OrderFilled.selector, "no maker's fill follows a trade");
        (uint256 buyId, uint256 sellId) = (uint256(trade.topics[2]), uint256(trade.topics[3]));
        if (price > highestPaid[buyId]) highestPaid[buyId] = price;
        if (lowestReceived[sellId] == 0 || price < lowestReceived[sellId]) lowestReceived[sellId] = price;
        ++fillCount[buyId];
        ++fillCount[sellId];
        _prices.push(price);
        _amounts.push(amount);
        _makers.push(uint256(makerFill.topics[2]));
    }

    function _noteOutcome(Log memory log) private {
        bytes32 name = log.topics[0];
        if (name == IOrderBook.OrderFilled.selector) {
            (, bool whole) = abi.decode(log.data, (uint256, bool));
            if (whole) _end(uint256(log.topics[2]), Result.Filled);
        } else if (name == IOrderBook.OrderClosed.selector || name == IOrderBook.RequestProcessed.selector) {
            _end(uint256(log.topics[1]), abi.decode(log.data, (Result)));
        } else if (name == IOrderBook.StopTriggered.selector) {
            _triggered.push(uint256(log.topics[1]));
        }
    }

    function _end(uint256 id, Result result) private {
        require(!hasEnded(id), "it ended twice");
        _resultsPlusOne[id] = uint256(result) + 1;
        ++resultCount[result];
    }
}
