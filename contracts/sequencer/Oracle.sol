// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IAggregatorV3} from "../interfaces/IAggregatorV3.sol";
import {IErrors} from "../interfaces/IErrors.sol";
import {MAX_PAYLOAD, ONE} from "../types/Units.sol";

/// @notice Reads a Chainlink-style feed. Only enqueueing does so, and by static calls.
library Oracle {
    uint256 private constant MAX_DECIMALS = 36;

    /// @return price With 8 decimals, rounded down.
    function read(address feed, uint256 maxAge) internal view returns (uint256 price) {
        uint256 decimals = abi.decode(_ask(feed, abi.encodeCall(IAggregatorV3.decimals, ()), 1), (uint256));
        require(decimals <= MAX_DECIMALS, IErrors.OracleUnavailable(feed));
        (, int256 answer,, uint256 updatedAt) = abi.decode(
            _ask(feed, abi.encodeCall(IAggregatorV3.latestRoundData, ()), 5), (uint256, int256, uint256, uint256)
        );

        // forge-lint: disable-next-line(block-timestamp)
        bool fresh = updatedAt <= block.timestamp && block.timestamp - updatedAt <= maxAge;
        require(fresh, IErrors.StaleOraclePrice(updatedAt, maxAge));
        require(answer > 0 && answer <= type(int224).max, IErrors.InvalidOraclePrice(answer));
        // forge-lint: disable-next-line(unsafe-typecast)
        price = uint256(answer) * ONE / 10 ** decimals; // Positive, as just checked.
        require(price != 0 && price <= MAX_PAYLOAD, IErrors.InvalidOraclePrice(answer));
    }

    function _ask(address feed, bytes memory question, uint256 words) private view returns (bytes memory answer) {
        bool ok;
        (ok, answer) = feed.staticcall(question);
        require(ok && answer.length >= 32 * words, IErrors.OracleUnavailable(feed));
    }
}
