// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Funds} from "./account/Funds.sol";
import {Listing} from "./account/Listing.sol";
import {IListing} from "./interfaces/IListing.sol";
import {IWiredOrderBook, IWiredSequencer} from "./interfaces/IWiring.sol";
import {MarketParams, MarketTerms} from "./interfaces/Types.sol";
import {Wiring} from "./lib/Wiring.sol";
import {Lens} from "./periphery/Lens.sol";
import {Rules, RulesLib} from "./types/Rules.sol";
import {Schedule, ScheduleLib} from "./types/Schedule.sol";
import {Spec, SpecLib} from "./types/Spec.sol";

/// @notice The vault: its `Funds`, and the list of markets. See `IAccount`.
contract Account is Funds, IListing {
    struct MarketNames {
        bytes32 pair;
        address base;
        address quote;
        string symbol;
    }

    Lens private immutable LENS = new Lens(this);

    MarketNames[] private _markets;
    mapping(uint256 market => MarketTerms) private _terms;

    // The owner

    function setSequencer(address target) external onlyOwner {
        sequencer = IWiredSequencer(Wiring.once(address(sequencer), target));
    }

    function setOrderBook(address target) external onlyOwner {
        orderBook = IWiredOrderBook(Wiring.once(address(orderBook), target));
    }

    function registerTradingPair(bytes32 pair, address base, address quote) external onlyOwner {
        MarketTerms memory none;
        _register(MarketNames({pair: pair, base: base, quote: quote, symbol: ""}), Listing.defaultParams(), none);
    }

    function registerMarket(string calldata symbol, address base, address quote, MarketParams calldata params)
        external
        onlyOwner
    {
        MarketTerms memory none;
        _register(MarketNames({pair: keccak256(bytes(symbol)), base: base, quote: quote, symbol: symbol}), params, none);
    }

    function registerMarketV2(
        string calldata symbol,
        address base,
        address quote,
        MarketParams calldata params,
        MarketTerms calldata terms
    ) external onlyOwner {
        _register(
            MarketNames({pair: keccak256(bytes(symbol)), base: base, quote: quote, symbol: symbol}), params, terms
        );
    }

    // Views

    /// @notice The contract with the richer views.
    function lens() external view returns (Lens) {
        return LENS;
    }

    function marketCount() external view returns (uint256) {
        return _markets.length;
    }

    function getMarketNames(uint256 market)
        external
        view
        returns (bytes32 pair, string memory symbol, address base, address quote)
    {
        MarketNames storage names = _markets[market - 1];
        return (names.pair, names.symbol, names.base, names.quote);
    }

    function getMarketTerms(uint256 market) external view returns (MarketTerms memory) {
        return _terms[market];
    }

    // Internals

    function _register(MarketNames memory names, MarketParams memory params, MarketTerms memory terms) private {
        // No token is listed before this, so no deposit precedes the last wire. `addMarket` checks the two to here.
        require(address(sequencer) != address(0) && address(orderBook) != address(0), NotWired());
        require(address(sequencer.orderBook()) == address(orderBook), NotWired());
        require(address(orderBook.sequencer()) == address(sequencer), NotWired());
        require(names.pair != 0 && names.pair != keccak256("") && names.base != names.quote, InvalidPair());
        require(_markets.length < type(uint16).max, TooManyMarkets());

        uint8 baseDecimals = Listing.scaledDecimalsOf(names.base, terms.baseExponent);
        uint8 quoteDecimals = Listing.decimalsOf(names.quote);
        uint256 lot = Listing.exactLot(params.tick, params.lot, baseDecimals, quoteDecimals);
        Rules rules = RulesLib.checked(params.makerFeeBps, params.takerFeeBps, params.bandBps, params.matcherShareBps);
        Schedule schedule = ScheduleLib.checked(terms.opensAt, terms.auctionSeconds);

        _markets.push(names);
        uint16 market = SafeCast.toUint16(_markets.length);
        Spec spec =
            SpecLib.pack(market, _list(names.base), _list(names.quote), baseDecimals, quoteDecimals, params.tick, lot);
        emit MarketRegistered(
            names.pair, names.base, names.quote, market, baseDecimals, quoteDecimals, params.tick, lot, names.symbol
        );
        if (schedule.exists() || terms.baseExponent != 0) {
            _terms[market] = terms;
            emit MarketTermsSet(names.pair, terms.auctionSeconds, terms.opensAt, terms.baseExponent, params.makerFeeBps);
        }
        sequencer.addMarket(names.pair, spec, rules, params.minNotional, params.maxNotional);
        if (schedule.exists()) {
            sequencer.setSchedule(names.pair, schedule);
            orderBook.setSchedule(market, schedule);
        }
        orderBook.addMarket(names.pair, spec, rules);
    }
}
