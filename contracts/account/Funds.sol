// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IERC20Permit} from "@openzeppelin/contracts/token/ERC20/extensions/IERC20Permit.sol";
import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {IDepositor} from "../interfaces/IAccount.sol";
import {IWiredAccount, IWiredOrderBook, IWiredSequencer} from "../interfaces/IWiring.sol";
import {IWrappedCoin} from "../interfaces/IWrappedCoin.sol";
import {Owned} from "../lib/Owned.sol";
import {Transfers} from "../lib/Transfers.sol";
import {Balance, BalanceLib} from "../types/Balance.sol";
import {Balances} from "../types/Balances.sol";

/// @notice The half of the Account that keeps balances and moves tokens. See `IAccount`.
abstract contract Funds is IWiredAccount, Owned, ReentrancyGuardTransient {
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

    IWiredSequencer public sequencer;
    IWiredOrderBook public orderBook;
    uint32 private _traderCount;
    uint16 private _tokenCount;

    mapping(address user => Trader) private _traders;
    mapping(address token => Token) private _tokens;
    mapping(uint256 number => address token) private _tokenAddresses;
    Balances private _balances;
    mapping(address matcher => mapping(uint256 token => uint256)) private _rewards;

    /// @dev The token whose coin the vault is waiting for.
    address private transient _unwrapping;

    /// @dev WETH pays with a stipend of 2,300 gas, so this must read no storage.
    receive() external payable {
        require(msg.sender == _unwrapping, UnexpectedCoin());
    }

    // Traders

    function deposit(address token, uint256 amount) public nonReentrant {
        require(amount != 0, ZeroAmount());
        Token storage listed = _listed(token);

        uint256 before = _holdings(token);
        IERC20(token).safeTransferFrom(msg.sender, address(this), amount);
        _credit(listed, token, _holdings(token) - before);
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

    function depositCoin(address token) external payable nonReentrant {
        require(msg.value != 0, ZeroAmount());
        Token storage listed = _listed(token);

        (uint256 tokens, uint256 coins) = (_holdings(token), address(this).balance);
        (bool ok,) = token.call{value: msg.value}(abi.encodeCall(IWrappedCoin.deposit, ()));
        ok = ok && _holdings(token) == tokens + msg.value && address(this).balance + msg.value == coins;
        require(ok, NotWrappedCoin(token));
        _credit(listed, token, msg.value);
    }

    /// @notice Has the caller pay the vault from `payDeposit`, and credits it with what arrives.
    /// @dev The reentrancy guard keeps every other deposit and payment out of the callback, so none is counted as this
    /// one.
    function depositWithCallback(address token, address payer, uint256 amount)
        external
        nonReentrant
        returns (uint256 received)
    {
        Token storage listed = _listed(token);

        uint256 before = _holdings(token);
        IDepositor(msg.sender).payDeposit(token, payer, amount);
        received = _holdings(token) - before;
        require(received != 0, ZeroAmount());
        _credit(listed, token, received);
    }

    function enrol() external {
        require(address(sequencer) != address(0) && address(orderBook) != address(0), NotWired());
        _enrol(msg.sender);
    }

    function withdraw(address token, uint256 amount) external nonReentrant {
        _debitCaller(token, amount);
        _pay(token, msg.sender, amount);
    }

    function withdrawCoin(address token, uint256 amount, address to) external nonReentrant {
        _checkRecipient(to);
        _debitCaller(token, amount);
        _tokens[token].liabilities -= SafeCast.toUint128(amount);

        (uint256 tokens, uint256 coins) = (_holdings(token), address(this).balance);
        _unwrapping = token;
        (bool ok,) = token.call(abi.encodeCall(IWrappedCoin.withdraw, (amount)));
        _unwrapping = address(0);
        ok = ok && _holdings(token) + amount == tokens && address(this).balance == coins + amount;
        require(ok, NotWrappedCoin(token));

        require(LowLevelCall.callNoReturn(to, amount, ""), CoinRefused(to));
    }

    function withdrawAll(address token, address to) external nonReentrant returns (uint256 amount) {
        _checkRecipient(to);
        uint256 trader = _traders[msg.sender].number;
        uint256 key = BalanceLib.key(trader, _listed(token).number);
        Balance balance = _balances.get(key);
        // Someone who never deposited has the house's number.
        if (trader == BalanceLib.HOUSE || balance.available() == 0) return 0;
        amount = balance.available();
        _balances.set(key, balance.minus(BalanceLib.change(amount, 0)));
        emit Withdrawn(msg.sender, token, amount);
        _pay(token, to, amount);
    }

    function claimReward(address token) external nonReentrant returns (uint256 amount) {
        uint256 number = _listed(token).number;
        amount = _rewards[msg.sender][number];
        require(amount != 0, ZeroAmount());
        delete _rewards[msg.sender][number];
        uint256 key = BalanceLib.key(BalanceLib.HOUSE, number);
        _balances.set(key, _balances.get(key).plus(BalanceLib.change(0, amount)));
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
        Balance balance = _balances.get(key);
        times = balance.available() / unit;
        if (times < atLeast) revert InsufficientBalance(_tokenAddresses[token], unit * atLeast, balance.available());
        if (times > atMost) times = atMost;
        unchecked {
            // At most the available balance.
            _balances.set(key, balance.minus(BalanceLib.change(unit * times, unit * times)));
        }
    }

    function enrolFor(address user) external returns (uint256 trader) {
        require(msg.sender == address(sequencer), Unauthorized(msg.sender));
        return _enrol(user);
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

    function withdrawFees(address token, address to, uint256 amount) external onlyOwner nonReentrant {
        _checkRecipient(to);
        _debit(BalanceLib.HOUSE, token, amount);
        emit FeesWithdrawn(to, token, amount);
        _pay(token, to, amount);
    }

    // Views

    function getBalance(address user, address token)
        external
        view
        returns (uint256 available, uint256 locked, uint256 total)
    {
        uint256 trader = _traders[user].number;
        if (trader == BalanceLib.HOUSE) return (0, 0, 0);
        Balance balance = _balances.get(BalanceLib.key(trader, _tokens[token].number));
        return (balance.available(), balance.locked(), balance.available() + balance.locked());
    }

    function getTraderNumber(address user) external view returns (uint256) {
        return _traders[user].number;
    }

    function getFees(address token) external view returns (uint256 fees, uint256 rewards) {
        Balance balance = _balances.get(BalanceLib.key(BalanceLib.HOUSE, _tokens[token].number));
        return (balance.available(), balance.locked());
    }

    function getReward(address matcher, address token) external view returns (uint256) {
        return _rewards[matcher][_tokens[token].number];
    }

    function getLiabilities(address token) external view returns (uint256) {
        return _tokens[token].liabilities;
    }

    // Internals

    function _list(address token) internal returns (uint16 number) {
        require(_tokenCount < type(uint16).max, TooManyMarkets());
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

    function _holdings(address token) private view returns (uint256) {
        return IERC20(token).balanceOf(address(this));
    }

    function _checkRecipient(address to) private view {
        require(to != address(0) && to != address(this), InvalidRecipient());
    }

    function _credit(Token storage listed, address token, uint256 received) private {
        uint256 room = BalanceLib.MAX_HOLDINGS - listed.liabilities;
        require(received <= room, DepositTooLarge(room));
        listed.liabilities += SafeCast.toUint128(received);
        uint256 key = BalanceLib.key(_enrol(msg.sender), listed.number);
        _balances.set(key, _balances.get(key).plus(BalanceLib.change(received, 0)));
        emit Deposited(msg.sender, token, received);
    }

    function _debitCaller(address token, uint256 amount) private {
        uint256 trader = _traders[msg.sender].number;
        // Someone who never deposited has the house's number.
        require(trader != BalanceLib.HOUSE, InsufficientBalance(token, amount, 0));
        _debit(trader, token, amount);
        emit Withdrawn(msg.sender, token, amount);
    }

    function _debit(uint256 trader, address token, uint256 amount) private {
        require(amount != 0, ZeroAmount());
        uint256 key = BalanceLib.key(trader, _listed(token).number);
        Balance balance = _balances.get(key);
        require(amount <= balance.available(), InsufficientBalance(token, amount, balance.available()));
        _balances.set(key, balance.minus(BalanceLib.change(amount, 0)));
    }

    function _pay(address token, address to, uint256 amount) private {
        _tokens[token].liabilities -= SafeCast.toUint128(amount);
        IERC20(token).safeTransfer(to, amount);
    }
}
