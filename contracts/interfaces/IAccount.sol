// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "./IErrors.sol";
import {MarketParams} from "./Types.sol";

/// @notice A contract that calls `IAccount.depositWithCallback`.
interface IDepositor {
    /// @notice Sends the tokens to the vault, which is the caller. The arguments are those of the deposit.
    function payDeposit(address token, address payer, uint256 amount) external;
}

/// @title The vault
/// @notice Holds every trader's funds and the list of markets. Amounts are in the token's own units.
/// @dev Rebasing tokens, and tokens that take more from the sender than the amount sent, are not supported.
interface IAccount is IErrors {
    /// @param market The number that stands for the market in packed requests.
    /// @param symbol Empty when the market was registered by its id alone.
    event MarketRegistered(
        bytes32 indexed pair,
        address indexed base,
        address indexed quote,
        uint256 market,
        uint256 baseDecimals,
        uint256 quoteDecimals,
        uint256 tick,
        uint256 lot,
        string symbol
    );
    event Deposited(address indexed user, address indexed token, uint256 amount);
    event Withdrawn(address indexed user, address indexed token, uint256 amount);
    event FeesWithdrawn(address indexed to, address indexed token, uint256 amount);
    event RewardEarned(address indexed matcher, address indexed token, uint256 amount);
    event RewardClaimed(address indexed matcher, address indexed token, uint256 amount);

    /// @notice The token did not give, or take, exactly one unit for each unit of the chain's coin.
    error NotWrappedCoin(address token);
    error CoinRefused(address to);
    /// @notice The vault takes the coin only through `depositCoin`.
    error UnexpectedCoin();

    /// @notice Takes `amount` from the caller, who has approved it, and credits what really arrived.
    function deposit(address token, uint256 amount) external;

    /// @notice Deposits with an EIP-2612 permit for `amount`, in place of an approval.
    /// @dev A permit that someone else already submitted does no harm: the allowance is what counts.
    function depositWithPermit(address token, uint256 amount, uint256 deadline, uint8 v, bytes32 r, bytes32 s) external;

    /// @notice Wraps the coin that is sent in `token`, the chain's wrapped coin, and credits that to the caller.
    function depositCoin(address token) external payable;

    /// @notice Calls `IDepositor.payDeposit` on the caller, and credits the caller with what arrived meanwhile.
    /// @dev The vault only passes `payer` and `amount` on, and spends no approval of its own.
    function depositWithCallback(address token, address payer, uint256 amount) external returns (uint256 received);

    /// @notice Gives the caller a trader's number now, which a first deposit would otherwise pay for.
    function enrol() external;

    /// @notice Sends the caller `amount` of their available balance. Nothing can switch this off.
    function withdraw(address token, uint256 amount) external;

    /// @notice Unwraps `amount` of the caller's available balance in `token`, and sends the coin to `to`.
    function withdrawCoin(address token, uint256 amount, address to) external;

    /// @notice Sends `to` the caller's whole available balance, if there is any.
    function withdrawAll(address token, address to) external returns (uint256 amount);

    /// @notice Sends the caller all that they have earned in `token` by processing batches.
    function claimReward(address token) external returns (uint256 amount);

    function getBalance(address user, address token)
        external
        view
        returns (uint256 available, uint256 locked, uint256 total);

    /// @notice The fees that the owner may withdraw, and the rewards that matchers have yet to claim.
    function getFees(address token) external view returns (uint256 fees, uint256 rewards);

    function getReward(address matcher, address token) external view returns (uint256);

    /// @notice All that the vault owes in `token`: free and locked balances, fees and rewards.
    function getLiabilities(address token) external view returns (uint256);

    /// @notice The number that stands for the user in packed requests; 0 if they have none yet.
    function getTraderNumber(address user) external view returns (uint256);

    function marketCount() external view returns (uint256);

    /// @notice The names of a market, by its number from 1.
    function getMarketNames(uint256 market)
        external
        view
        returns (bytes32 pair, string memory symbol, address base, address quote);

    /// @notice Owner only. Adds a market with tick 0.01, the smallest exact lot, fees of 5 and 10 bps, and a minimum
    /// of one quote token.
    function registerTradingPair(bytes32 pair, address base, address quote) external;

    /// @notice Owner only. Adds the market `keccak256(symbol)`. A `lot` of 0 asks for the smallest exact one.
    function registerMarket(string calldata symbol, address base, address quote, MarketParams calldata params) external;

    /// @notice Owner only. Pays out collected fees, and can reach nothing else.
    function withdrawFees(address token, address to, uint256 amount) external;

    /// @notice Owner only, once.
    function setSequencer(address sequencer) external;

    /// @notice Owner only, once.
    function setOrderBook(address orderBook) external;
}
