// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {IAccount} from "../contracts/interfaces/IAccount.sol";
import {IRouter} from "../contracts/interfaces/IRouter.sol";

/// @notice Buys a market's base token for its caller through the Router, in one transaction and with no deposit.
contract Buyer {
    using SafeERC20 for IERC20;

    IRouter private immutable ROUTER;
    bytes32 private immutable PAIR;
    IERC20 private immutable QUOTE;
    address private immutable OWNER = msg.sender;

    error NotOwner();

    /// @param pair The market's id: `keccak256("WETH/USDC")`, say.
    constructor(IRouter router, bytes32 pair, IERC20 quote) {
        (ROUTER, PAIR, QUOTE) = (router, pair, quote);
        // The Router spends an approval only in a swap that this contract makes.
        quote.forceApprove(address(router), type(uint256).max);
    }

    /// @param budget In the quote token's units. The caller has approved it to this contract. All of it may be spent, so
    /// make it the quote's `amountUsed`.
    /// @param minBought From a quote made before the transaction. One made here would accept any price.
    function buy(uint256 budget, uint256 minBought, uint256 deadline) external returns (uint256 bought) {
        QUOTE.safeTransferFrom(msg.sender, address(this), budget);
        uint256 spent;
        (bought, spent) = ROUTER.swapExactIn(PAIR, false, budget, minBought, msg.sender, deadline);
        if (spent < budget) QUOTE.safeTransfer(msg.sender, budget - spent);
    }

    /// @notice A swap earns its caller the market's matcher share of fees, if it has one. Only that caller can claim it.
    function claimRewards(IAccount vault, IERC20 token) external {
        require(msg.sender == OWNER, NotOwner());
        vault.claimReward(address(token));
        token.safeTransfer(OWNER, token.balanceOf(address(this)));
    }
}
