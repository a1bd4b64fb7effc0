// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {BestPrices} from "../../types/BestPrices.sol";
import {Level} from "../../types/Level.sol";
import {ASKS, BIDS, List} from "../../types/List.sol";
import {Spec} from "../../types/Spec.sol";
import {Book} from "./Book.sol";

/// @notice Reads one side of a market's book, from its best price on.
library Depth {
    function best(Book storage book, uint256 market, bool isAsk) internal view returns (uint256) {
        return BestPrices.wrap(book.markets[market].prices).best(_side(isAsk));
    }

    function snapshot(Book storage book, uint256 market, bool isAsk, uint256 depth)
        internal
        view
        returns (uint256[] memory prices, uint256[] memory volumes)
    {
        uint256 count = 0;
        uint256 price = best(book, market, isAsk);
        for (uint256 next = price; next != 0 && count < depth; ++count) {
            next = _level(book, market, isAsk, next).next();
        }

        Spec spec = book.markets[market].spec;
        prices = new uint256[](count);
        volumes = new uint256[](count);
        for (uint256 i = 0; i < count; ++i) {
            Level level = _level(book, market, isAsk, price);
            prices[i] = price * spec.tick();
            volumes[i] = level.lots() * spec.lot();
            price = level.next();
        }
    }

    /// @notice Returns the average price, rounded up, of taking `lots` from the best levels.
    /// @dev `IWiredOrderBook.readAveragePriceUpTo` gives the details.
    function averagePrice(Book storage book, uint256 market, bool isAsk, uint256 lots, uint256 levels, uint256 highest)
        internal
        view
        returns (uint256)
    {
        uint256 price = best(book, market, isAsk);
        if (price > highest || book.markets[market].schedule.exists()) return 0;
        uint256 missing = lots;
        uint256 cost = 0;
        for (uint256 i = 1; price != 0 && i < levels; ++i) {
            Level level = _level(book, market, isAsk, price);
            if (level.lots() >= missing || level.next() == 0 || level.next() > highest) break;
            cost += level.lots() * price;
            missing -= level.lots();
            price = level.next();
        }
        return (cost + missing * price + lots - 1) / lots;
    }

    function _level(Book storage book, uint256 market, bool isAsk, uint256 price) private view returns (Level) {
        return book.level(_side(isAsk).key(market, price));
    }

    function _side(bool isAsk) private pure returns (List) {
        return isAsk ? ASKS : BIDS;
    }
}
