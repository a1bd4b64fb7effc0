// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {TransferBuffer, Transfers} from "../lib/Transfers.sol";
import {Batch} from "../lib/matching/Batch.sol";
import {BalanceLib} from "../types/Balance.sol";
import {Order} from "../types/Order.sol";

/// @notice Spends and releases the tokens that spot orders have locked in the vault.
library Locks {
    using Transfers for TransferBuffer;

    /// @notice Settles one side of a trade: the trader receives `credit` of `token`, and `spent` of `paidToken` leaves
    /// their lock. They get `rebate` of that token back.
    function exchange(
        Batch memory batch,
        uint256 trader,
        uint256 token,
        uint256 credit,
        uint256 paidToken,
        uint256 spent,
        uint256 rebate
    ) internal {
        batch.transfers
            .pushBoth(
                BalanceLib.key(trader, token),
                BalanceLib.change(credit, 0),
                BalanceLib.key(trader, paidToken),
                BalanceLib.change(rebate, spent)
            );
    }

    /// @notice Unlocks `funds` of an order's owner: lots for an ask, atoms for a bid.
    function release(Batch memory batch, Order order, uint256 funds) internal {
        if (funds == 0) return;
        unchecked {
            // These units were locked, so they fit a balance.
            (uint256 token, uint256 units) =
                order.isAsk() ? (batch.base, funds * batch.lotUnits) : (batch.quote, funds * batch.atomUnits);
            batch.transfer(order.trader(), token, units, units);
        }
    }
}
