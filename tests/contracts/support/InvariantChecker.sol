// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {IWiredAccount, IWiredOrderBook} from "../../../contracts/interfaces/IWiring.sol";
import {BestPrices} from "../../../contracts/types/BestPrices.sol";
import {Level} from "../../../contracts/types/Level.sol";
import {List} from "../../../contracts/types/List.sol";
import {Order} from "../../../contracts/types/Order.sol";
import {Format} from "./Format.sol";
import {IPeriphery, IToken} from "./Interfaces.sol";
import {vm} from "./Vm.sol";

/// @notice Reads the whole state of an exchange, and checks what must always hold of it.
contract InvariantChecker {
    uint256 private constant ALL = type(uint256).max;

    IWiredAccount private immutable VAULT;
    IWiredOrderBook private immutable BOOK;
    ILens private immutable LENS;

    constructor(IWiredAccount vault) {
        (VAULT, BOOK, LENS) = (vault, vault.orderBook(), IPeriphery(address(vault)).lens());
    }

    function side(bytes32 pair, bool isAsk) external view returns (string memory text) {
        (uint256[] memory prices, uint256[] memory volumes) = BOOK.getOrderBookSnapshot(pair, isAsk, ALL);
        require(prices.length == volumes.length, "the snapshot is ragged");
        for (uint256 i = 0; i < prices.length; ++i) {
            text = Format.append(text, volumes[i], prices[i]);
        }
    }

    /// @notice The resting orders or the waiting stops of one side, in priority order.
    function orders(bytes32 pair, bool isAsk, bool stops) public view returns (ILens.OrderInfo[] memory found) {
        ILens.LevelInfo[] memory best = LENS.getDepth(pair, isAsk, stops, 0, 1);
        if (best.length != 0) return LENS.getOrdersFrom(best[0].firstOrderId, ALL);
    }

    function fingerprint(bytes32 pair, IToken base, IToken quote, address[] memory users)
        external
        view
        returns (bytes32 hash)
    {
        for (uint256 i = 0; i < 4; ++i) {
            hash = keccak256(abi.encode(hash, orders(pair, i % 2 == 1, i > 1)));
        }
        for (uint256 i = 0; i < 2 * users.length; ++i) {
            (uint256 available, uint256 locked,) = VAULT.getBalance(users[i / 2], address(i % 2 == 0 ? base : quote));
            hash = keccak256(abi.encode(hash, available, locked));
        }
    }

    /// @notice The vault's holdings of `token` match its balances, fees and rewards.
    /// @param users Everyone who has a balance.
    function checkSolvency(IToken token, address[] memory users) external view {
        (uint256 owed, uint256 rewards) = VAULT.getFees(address(token));
        owed += rewards;
        for (uint256 i = 0; i < users.length; ++i) {
            (uint256 available, uint256 locked, uint256 total) = VAULT.getBalance(users[i], address(token));
            vm.assertEq(available + locked, total, "total");
            owed += total;
        }
        vm.assertEq(token.balanceOf(address(VAULT)), owed, "holdings");
        vm.assertEq(VAULT.getLiabilities(address(token)), owed, "liabilities");
    }

    /// @notice With the queue empty, a user has locked just what their unfinished orders could spend.
    function checkLocks(IToken token, address[] memory users) external view {
        uint256[] memory needed = new uint256[](users.length);
        ILens.MarketInfo[] memory markets = LENS.getMarkets();
        for (uint256 i = 0; i < markets.length * 4; ++i) {
            bool isAsk = i % 2 == 1;
            if ((isAsk ? markets[i / 4].base : markets[i / 4].quote) != address(token)) continue;
            _addNeeds(orders(markets[i / 4].pair, isAsk, i % 4 > 1), 10 ** token.decimals(), users, needed);
        }
        for (uint256 i = 0; i < users.length; ++i) {
            (, uint256 locked,) = VAULT.getBalance(users[i], address(token));
            vm.assertEq(locked, needed[i], "locked");
        }
    }

    function checkUncrossed(bytes32 pair) external view {
        uint256 ask = BOOK.getBestPrice(pair, true);
        require(ask == 0 || BOOK.getBestPrice(pair, false) < ask, "the book is crossed");
    }

    /// @notice Every link of the market's four lists is answered by the link back, and every total adds up.
    /// @dev The `prev` of a best level or head order, and the `next` of a tail, mean nothing by design.
    function checkLists(bytes32 pair) external view {
        uint256 market = BOOK.readMarketNumber(pair);
        (,,, BestPrices prices,) = BOOK.readMarket(market);
        for (uint256 i = 0; i < 4; ++i) {
            List list = List.wrap(i);
            uint256 previous = 0;
            for (uint256 price = prices.best(list); price != 0;) {
                Level level = BOOK.readLevel(list.key(market, price));
                require(level.isLive(), "an empty level is linked");
                if (previous != 0) {
                    vm.assertEq(level.prev(), previous, "level's prev");
                    require(i % 2 == 1 ? previous < price : previous > price, "levels are out of order");
                }
                _checkLevel(level, list.key(market, price));
                (previous, price) = (price, level.next());
            }
        }
    }

    function _checkLevel(Level level, uint256 key) private view {
        (uint256 id, uint256 previous, uint256 lots) = (level.head(), 0, 0);
        for (uint256 i = 0; i < level.orders(); ++i) {
            (Order order,,) = BOOK.readOrder(id);
            require(order.lots() != 0, "an empty order is linked");
            require(order.list().key(order.market(), order.price()) == key, "an order is on the wrong level");
            require(i == 0 || order.prev() == previous, "an order's prev is wrong");
            lots += order.lots();
            (previous, id) = (id, order.next());
        }
        vm.assertEq(previous, level.tail(), "tail");
        vm.assertEq(lots, level.lots(), "level's total");
    }

    function _addNeeds(ILens.OrderInfo[] memory found, uint256 unit, address[] memory users, uint256[] memory needed)
        private
        pure
    {
        for (uint256 i = 0; i < found.length; ++i) {
            uint256 units = found[i].remaining * (found[i].isAsk ? 1e8 : found[i].price) * unit / 1e16;
            for (uint256 j = 0; j < users.length; ++j) {
                if (users[j] == found[i].trader) needed[j] += units;
            }
        }
    }
}
