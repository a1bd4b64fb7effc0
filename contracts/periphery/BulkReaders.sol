// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {IAccount} from "../interfaces/IAccount.sol";
import {IListing} from "../interfaces/IListing.sol";
import {MarketTerms} from "../interfaces/Types.sol";

// Each of these asks one view about many markets or tokens, in a single `eth_call`. None is ever deployed: a node
// simulates its creation, and the answer comes back in place of its code. So they also serve released contracts, to
// which no view can be added. An answer must fit the limit on code, which is 24,576 bytes.

library Answer {
    /// @notice Ends the creation, with `encoded` as its result.
    function give(bytes memory encoded) internal pure {
        assembly ("memory-safe") {
            return(add(encoded, 32), mload(encoded))
        }
    }
}

/// @notice Answers with each market's terms.
contract MarketTermsReader {
    constructor(IListing vault, uint256[] memory markets) {
        MarketTerms[] memory terms = new MarketTerms[](markets.length);
        for (uint256 i = 0; i < markets.length; ++i) {
            terms[i] = vault.getMarketTerms(markets[i]);
        }
        Answer.give(abi.encode(terms));
    }
}

/// @notice Answers with what a trader has of each token: available and locked in the vault, and in their wallet.
contract HoldingsReader {
    constructor(IAccount vault, address trader, IERC20[] memory tokens) {
        uint256[3][] memory holdings = new uint256[3][](tokens.length);
        for (uint256 i = 0; i < tokens.length; ++i) {
            (uint256 available, uint256 locked,) = vault.getBalance(trader, address(tokens[i]));
            holdings[i] = [available, locked, tokens[i].balanceOf(trader)];
        }
        Answer.give(abi.encode(holdings));
    }
}

/// @notice Answers with what the vault owes in each token.
contract LiabilitiesReader {
    constructor(IAccount vault, address[] memory tokens) {
        uint256[] memory owed = new uint256[](tokens.length);
        for (uint256 i = 0; i < tokens.length; ++i) {
            owed[i] = vault.getLiabilities(tokens[i]);
        }
        Answer.give(abi.encode(owed));
    }
}
