// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {MarketParams, MarketTerms} from "./Types.sol";

/// @title Markets with auctions, or with a scaled base
/// @notice Part of the Account.
interface IListing {
    /// @notice Follows the `MarketRegistered` of a market that has any of these terms.
    /// @param makerFeeBps For continuous trading. Until that begins, `MarketConfigured` gives the taker's fee for both.
    event MarketTermsSet(
        bytes32 indexed pair, uint256 auctionSeconds, uint256 opensAt, uint256 baseExponent, int256 makerFeeBps
    );

    /// @notice Owner only. `registerMarket`, with terms.
    function registerMarketV2(
        string calldata symbol,
        address base,
        address quote,
        MarketParams calldata params,
        MarketTerms calldata terms
    ) external;

    /// @notice A market's terms, by its number from 1.
    function getMarketTerms(uint256 market) external view returns (MarketTerms memory);
}
