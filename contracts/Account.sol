// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IERC20Permit} from "@openzeppelin/contracts/token/ERC20/extensions/IERC20Permit.sol";
import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Owned} from "./common/Owned.sol";
import {Wiring} from "./common/Wiring.sol";
import {Listing} from "./account/Listing.sol";
import {Transfers} from "./account/Transfers.sol";
import {IWiredAccount, IWiredOrderBook, IWiredSequencer} from "./interfaces/IWiring.sol";
import {MarketParams} from "./interfaces/Types.sol";
import {Lens} from "./periphery/Lens.sol";
import {Balance, BalanceLib} from "./types/Balance.sol";
import {Rules, RulesLib} from "./types/Rules.sol";
import {Spec, SpecLib} from "./types/Spec.sol";

/// @notice The vault. See `IAccount`.
contract Account is IWiredAccount, Owned, ReentrancyGuardTransient {
    using SafeERC20 for IERC20;

    /// @dev The Sequencer's address is copied beside each trader's number, so that `lock` reads one slot for both.
    struct Trader {
        uint32 number;
        address sequencer;
    }

    struct Token {
        uint16 number;
        uint128 liabilities;
    }

    struct MarketNames {
        bytes32 pair;
        address base;
        address quote;
        string symbol;
    }

    Lens private immutable LENS = new Lens(this);

    IWiredSequencer public sequencer;
    IWiredOrderBook public orderBook;
    uint32 private _traderCount;
    uint16 private _tokenCount;

    mapping(address user => Trader) private _traders;
    mapping(address token => Token) private _tokens;
    mapping(uint256 number => address token) private _tokenAddresses;
    mapping(uint256 key => Balance) private _balances;
    mapping(address matcher => mapping(uint256 token => uint256)) private _rewards;
    MarketNames[] private _markets;

    // Traders

    function deposit(address token, uint256 amount) public nonReentrant {
        require(amount != 0, ZeroAmount());
        Token storage listed = _listed(token);

        uint256 before = IERC20(token).balanceOf(address(this));
        IERC20(token).safeTransferFrom(msg.sender, address(this), amount);
        uint256 received = IERC20(token).balanceOf(address(this)) - before;

        uint256 room = BalanceLib.MAX_HOLDINGS - listed.liabilities;
        require(received <= room, DepositTooLarge(room));
        listed.liabilities += SafeCast.toUint128(received);
        uint256 key = BalanceLib.key(_enrol(msg.sender), listed.number);
        _balances[key] = _balances[key].plus(BalanceLib.change(received, 0));
        emit Deposited(msg.sender, token, received);
    }

    function depositWithPermit(address token, uint256 amount, uint256 deadline, uint8 v, bytes32 r, bytes32 s)
        external
    {
        _listed(token);
        try IERC20Permit(token).permit(msg.sender, address(this), amount, deadline, v, r, s) {}
        catch {
            require(IERC20(token).allowance(msg.sender, address(this)) >= amount, InvalidSignature(msg.sender));
        }
        deposit(token, amount);
    }

    function withdraw(address token, uint256 amount) external nonReentrant {
        uint256 trader = _traders[msg.sender].number;
        // Someone who never deposited has the house's number.
        require(trader != BalanceLib.HOUSE, InsufficientBalance(token, amount, 0));
        _debit(trader, token, amount);
        emit Withdrawn(msg.sender, token, amount);
        _pay(token, msg.sender, amount);
    }

    function claimReward(address token) external nonReentrant returns (uint256 amount) {
        uint256 number = _listed(token).number;
        amount = _rewards[msg.sender][number];
        require(amount != 0, ZeroAmount());
        delete _rewards[msg.sender][number];
        uint256 key = BalanceLib.key(BalanceLib.HOUSE, number);
        _balances[key] = _balances[key].plus(BalanceLib.change(0, amount));
        emit RewardClaimed(msg.sender, token, amount);
        _pay(token, msg.sender, amount);
    }

    // The other contracts

    function lock(address user, uint256 token, uint256 unit, uint256 atLeast, uint256 atMost)
        external
        returns (uint256 trader, uint256 times)
    {
        Trader storage record = _traders[user];
        trader = record.number;
        if (msg.sender != record.sequencer) {
            require(msg.sender == address(sequencer), Unauthorized(msg.sender));
            revert InsufficientBalance(_tokenAddresses[token], unit * atLeast, 0);
        }

        uint256 key = BalanceLib.key(trader, token);
        Balance balance = _balances[key];
        times = balance.available() / unit;
        if (times < atLeast) revert InsufficientBalance(_tokenAddresses[token], unit * atLeast, balance.available());
        if (times > atMost) times = atMost;
        unchecked {
            // At most the available balance.
            _balances[key] = balance.minus(BalanceLib.change(unit * times, unit * times));
        }
    }

    function settle(uint256[] calldata transfers) external {
        require(msg.sender == address(orderBook), Unauthorized(msg.sender));
        Transfers.applyTo(_balances, transfers);
    }

    function reward(address matcher, uint256 token, uint256 amount) external {
        require(msg.sender == address(orderBook), Unauthorized(msg.sender));
        _rewards[matcher][token] += amount;
        emit RewardEarned(matcher, _tokenAddresses[token], amount);
    }

    // The owner

    function setSequencer(address target) external onlyOwner {
        sequencer = IWiredSequencer(Wiring.once(address(sequencer), target));
    }

    function setOrderBook(address target) external onlyOwner {
        orderBook = IWiredOrderBook(Wiring.once(address(orderBook), target));
    }

    function registerTradingPair(bytes32 pair, address base, address quote) external onlyOwner {
        _register(MarketNames({pair: pair, base: base, quote: quote, symbol: ""}), Listing.defaultParams());
    }

    function registerMarket(string calldata symbol, address base, address quote, MarketParams calldata params)
        external
        onlyOwner
    {
        _register(MarketNames({pair: keccak256(bytes(symbol)), base: base, quote: quote, symbol: symbol}), params);
    }

    function withdrawFees(address token, address to, uint256 amount) external onlyOwner nonReentrant {
        require(to != address(0) && to != address(this), InvalidRecipient());
        _debit(BalanceLib.HOUSE, token, amount);
        emit FeesWithdrawn(to, token, amount);
        _pay(token, to, amount);
    }

    // Views

    /// @notice The contract with the richer views.
    function lens() external view returns (Lens) {
        return LENS;
    }

    function getBalance(address user, address token)
        external
        view
        returns (uint256 available, uint256 locked, uint256 total)
    {
        uint256 trader = _traders[user].number;
        if (trader == BalanceLib.HOUSE) return (0, 0, 0);
        Balance balance = _balances[BalanceLib.key(trader, _tokens[token].number)];
        return (balance.available(), balance.locked(), balance.available() + balance.locked());
    }

    function getFees(address token) external view returns (uint256 fees, uint256 rewards) {
        Balance balance = _balances[BalanceLib.key(BalanceLib.HOUSE, _tokens[token].number)];
        return (balance.available(), balance.locked());
    }

    function getReward(address matcher, address token) external view returns (uint256) {
        return _rewards[matcher][_tokens[token].number];
    }

    function getLiabilities(address token) external view returns (uint256) {
        return _tokens[token].liabilities;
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

    // Internals

    function _register(MarketNames memory names, MarketParams memory params) private {
        // No token is listed before this, so no deposit precedes the last wire. `addMarket` checks the two to here.
        require(address(sequencer) != address(0) && address(orderBook) != address(0), NotWired());
        require(address(sequencer.orderBook()) == address(orderBook), NotWired());
        require(address(orderBook.sequencer()) == address(sequencer), NotWired());
        require(names.pair != 0 && names.pair != keccak256("") && names.base != names.quote, InvalidPair());
        require(_markets.length < type(uint16).max && _tokenCount < type(uint16).max - 1, TooManyMarkets());

        uint8 baseDecimals = Listing.decimalsOf(names.base);
        uint8 quoteDecimals = Listing.decimalsOf(names.quote);
        uint256 lot = Listing.exactLot(params.tick, params.lot, baseDecimals, quoteDecimals);
        Rules rules = RulesLib.checked(params.makerFeeBps, params.takerFeeBps, params.bandBps, params.matcherShareBps);

        _markets.push(names);
        uint16 market = SafeCast.toUint16(_markets.length);
        Spec spec =
            SpecLib.pack(market, _list(names.base), _list(names.quote), baseDecimals, quoteDecimals, params.tick, lot);
        emit MarketRegistered(
            names.pair, names.base, names.quote, market, baseDecimals, quoteDecimals, params.tick, lot, names.symbol
        );
        sequencer.addMarket(names.pair, spec, rules, params.minNotional, params.maxNotional);
        orderBook.addMarket(names.pair, spec, rules);
    }

    function _list(address token) private returns (uint16 number) {
        number = _tokens[token].number;
        if (number == 0) {
            number = _tokens[token].number = ++_tokenCount;
            _tokenAddresses[number] = token;
        }
    }

    function _listed(address token) private view returns (Token storage listed) {
        listed = _tokens[token];
        require(listed.number != 0, TokenNotListed(token));
    }

    function _enrol(address user) private returns (uint32 number) {
        number = _traders[user].number;
        if (number == BalanceLib.HOUSE) {
            number = ++_traderCount;
            _traders[user] = Trader({number: number, sequencer: address(sequencer)});
            orderBook.addTrader(number, user);
        }
    }

    function _debit(uint256 trader, address token, uint256 amount) private {
        require(amount != 0, ZeroAmount());
        uint256 key = BalanceLib.key(trader, _listed(token).number);
        Balance balance = _balances[key];
        require(amount <= balance.available(), InsufficientBalance(token, amount, balance.available()));
        _balances[key] = balance.minus(BalanceLib.change(amount, 0));
    }

    function _pay(address token, address to, uint256 amount) private {
        _tokens[token].liabilities -= SafeCast.toUint128(amount);
        IERC20(token).safeTransfer(to, amount);
    }
}
