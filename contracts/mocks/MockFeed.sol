// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {SandboxOnly} from "./SandboxOnly.sol";

/// @notice A price feed shaped like Chainlink's `AggregatorV3Interface`, which anyone may set on the local chain.
contract MockFeed is SandboxOnly {
    uint8 private immutable DECIMALS;
    uint80 private _round;
    bool private _reverting;
    int256 private _answer;
    uint256 private _updatedAt;

    error FeedDown();
    error NoSuchRound(uint80 round);

    constructor(uint8 decimals_, int256 answer) {
        DECIMALS = decimals_;
        setAnswer(answer);
    }

    /// @notice Starts a new round, dated now.
    function setAnswer(int256 answer) public {
        _requireSandbox();
        ++_round;
        _answer = answer;
        _updatedAt = block.timestamp;
    }

    /// @notice Redates the latest round, to make it stale or put it in the future.
    function setUpdatedAt(uint256 updatedAt) external {
        _requireSandbox();
        _updatedAt = updatedAt;
    }

    /// @notice Makes every reading of a round revert, or work again.
    function setReverting(bool reverting) external {
        _requireSandbox();
        _reverting = reverting;
    }

    function decimals() external view returns (uint8) {
        return DECIMALS;
    }

    function description() external pure returns (string memory) {
        return "Mock feed";
    }

    function version() external pure returns (uint256) {
        return 1;
    }

    /// @notice Only the latest round is kept.
    function getRoundData(uint80 round) external view returns (uint80, int256, uint256, uint256, uint80) {
        if (round != _round) revert NoSuchRound(round);
        return latestRoundData();
    }

    function latestRoundData()
        public
        view
        returns (uint80 roundId, int256 answer, uint256 startedAt, uint256 updatedAt, uint80 answeredInRound)
    {
        if (_reverting) revert FeedDown();
        return (_round, _answer, _updatedAt, _updatedAt, _round);
    }
}
