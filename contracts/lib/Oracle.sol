// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IAggregatorV3} from "../interfaces/IAggregatorV3.sol";
import {IErrors} from "../interfaces/IErrors.sol";
import {MAX_PAYLOAD, MAX_TIME, ONE} from "../types/Units.sol";

/// @notice A Chainlink feed that says whether the rollup's sequencer is up; none if `feed` is zero.
/// @param gracePeriod For how many seconds after a restart no price is read, so that traders can act first.
struct UptimeFeed {
    address feed;
    uint32 gracePeriod;
}

/// @notice Reads a Chainlink-style feed. Only enqueueing does so, and by static calls.
library Oracle {
    uint256 private constant MAX_DECIMALS = 36;

    /// @notice Returns a feed's price. Reverts if it is stale or not positive, or the chain is down or just restarted.
    /// @param baseExponent A feed prices one token, and the market counts 10 to this power of them as one.
    /// @return price With 8 decimals, rounded down.
    /// @return expiry The first block time at which the answer is older than `maxAge`.
    function read(address feed, uint32 maxAge, uint256 baseExponent, UptimeFeed storage uptime)
        internal
        view
        returns (uint256 price, uint256 expiry)
    {
        _checkUptime(uptime);
        uint256 decimals = abi.decode(_staticCall(feed, abi.encodeCall(IAggregatorV3.decimals, ()), 1), (uint256));
        require(decimals <= MAX_DECIMALS, IErrors.OracleUnavailable(feed));
        (int256 answer,, uint256 updatedAt) = latestRound(feed);

        // forge-lint: disable-next-line(block-timestamp)
        bool fresh = updatedAt <= block.timestamp && block.timestamp - updatedAt <= maxAge;
        require(fresh, IErrors.StaleOraclePrice(updatedAt, maxAge));
        require(answer > 0 && answer <= type(int184).max, IErrors.InvalidOraclePrice(answer));
        // forge-lint: disable-next-line(unsafe-typecast)
        price = uint256(answer) * ONE * 10 ** baseExponent / 10 ** decimals; // Positive, as just checked.
        require(price != 0 && price <= MAX_PAYLOAD, IErrors.InvalidOraclePrice(answer));
        expiry = updatedAt + maxAge + 1;
    }

    function latestRound(address feed) internal view returns (int256 answer, uint256 startedAt, uint256 updatedAt) {
        (, answer, startedAt, updatedAt) = abi.decode(
            _staticCall(feed, abi.encodeCall(IAggregatorV3.latestRoundData, ()), 5), (uint256, int256, uint256, uint256)
        );
    }

    /// @notice Reverts while the rollup's sequencer is down, and during the grace period after it.
    /// @dev The feed answers 0 while the sequencer is up, and its round starts at the last change. A round that starts
    /// at 0 has not been set up, and says nothing.
    function _checkUptime(UptimeFeed storage uptime) private view {
        if (uptime.feed == address(0)) return;
        (int256 answer, uint256 startedAt,) = latestRound(uptime.feed);
        require(answer == 0 && startedAt != 0 && startedAt <= MAX_TIME, IErrors.ChainDown());
        uint256 resumesAt = startedAt + uptime.gracePeriod;
        // forge-lint: disable-next-line(block-timestamp)
        require(block.timestamp >= resumesAt, IErrors.ChainJustRestarted(resumesAt));
    }

    function _staticCall(address feed, bytes memory question, uint256 words)
        private
        view
        returns (bytes memory answer)
    {
        bool ok;
        (ok, answer) = feed.staticcall(question);
        require(ok && answer.length >= 32 * words, IErrors.OracleUnavailable(feed));
    }
}
