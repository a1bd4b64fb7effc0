// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {SpotSettlement} from "../../../contracts/book/SpotSettlement.sol";
import {IWiredAccount} from "../../../contracts/interfaces/IWiring.sol";
import {Action, Stp} from "../../../contracts/interfaces/Types.sol";
import {Transfers} from "../../../contracts/lib/Transfers.sol";
import {Batch} from "../../../contracts/lib/matching/Batch.sol";
import {Book} from "../../../contracts/lib/matching/Book.sol";
import {Balance, BalanceLib} from "../../../contracts/types/Balance.sol";
import {Balances} from "../../../contracts/types/Balances.sol";
import {Order, OrderLib} from "../../../contracts/types/Order.sol";
import {RequestLib} from "../../../contracts/types/Request.sol";
import {Proof} from "./Proof.sol";

/// @notice A book of one market, and balances that its batches settle into through the real `Transfers`.
abstract contract Vault is Proof, SpotSettlement {
    uint256 internal constant MARKET = 1;
    uint256 internal constant BASE = 1;
    uint256 internal constant QUOTE = 2;

    Book internal _book;
    Balances private _balances;
    // Reached only by external calls. Halmos loses track of a mapping's slot if the optimizer has hashed its key.
    mapping(uint256 token => uint256) public rewards;

    function setBalance(uint256 key, Balance balance) external {
        _balances.set(key, balance);
    }

    function balances(uint256 key) external view returns (Balance) {
        return _balances.get(key);
    }

    function settle(uint256[] calldata transfers) external {
        Transfers.applyTo(_balances, transfers);
    }

    function reward(address, uint256 token, uint256 amount) external {
        rewards[token] += amount;
    }

    function _open() internal view returns (Batch memory batch) {
        batch.open(IWiredAccount(address(this)));
        (batch.market, batch.base, batch.quote, batch.tick, batch.lot) = (MARKET, BASE, QUOTE, 1, 1);
        batch.hasPrices = true;
    }

    function _fund(uint256 trader, uint256 token, uint128 available, uint128 locked) internal {
        this.setBalance(BalanceLib.key(trader, token), Balance.wrap(uint256(locked) << 128 | available));
    }

    function _balance(uint256 trader, uint256 token) internal view returns (Balance) {
        return this.balances(BalanceLib.key(trader, token));
    }

    function _order(Action action, bool isAsk, uint256 trader, uint40 price, uint48 lots)
        internal
        pure
        returns (Order)
    {
        return OrderLib.from(RequestLib.pack(action, isAsk, Stp.CancelMaker, MARKET, trader).withSize(price, lots));
    }
}
