// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "./IErrors.sol";

/// @title Swaps from a wallet or a contract, with no deposit
/// @notice The Router trades as any other trader does, and holds nothing between calls. It has no owner. Amounts are in
/// the tokens' own units. With `isAsk` the caller pays the base and receives the quote; without it, the reverse.
/// @dev Tokens sent to the Router are lost. Rebasing tokens are not supported.
interface IRouter is IErrors {
    /// @param amountUsed What the caller paid, less the change.
    /// @param amountOut What `to` received.
    event Swapped(
        bytes32 indexed pair,
        address indexed sender,
        address indexed to,
        bool isAsk,
        uint256 amountUsed,
        uint256 amountOut
    );

    error BelowMinAmountOut(uint256 amountOut, uint256 minAmountOut);
    error DeadlinePassed(uint256 deadline);
    /// @notice `QUEUE_STEPS` did not cover the requests that were there first. Or one of them has an order that lies more
    /// than 66 levels past its hint, or a fill-or-kill order that meets more than 16 makers.
    error QueueTooBusy(uint256 waiting);
    /// @notice The swap meets more makers than `SWAP_STEPS` cover. A smaller one may pass.
    error TooMuchWork(uint256 maxSteps);
    /// @notice The gas limit ran out in the book. The same swap may pass with more.
    error SwapOutOfGas();
    /// @notice A sell is of less than one lot.
    error SwapTooSmall(uint256 minAmountIn);
    /// @notice The coin sent is neither nothing nor `amountIn`.
    error WrongCoinAmount(uint256 value, uint256 amountIn);

    /// @notice Processes the waiting requests, then trades as many whole lots as `amountIn`, the book and the price band
    /// allow. The caller, who has approved the Router, keeps the rest, and earns the matcher's share of fees in the vault.
    /// @dev Stops that the swap fires run after it. Those that its steps do not cover are left to the next matcher.
    /// @param amountIn All of it may be spent, so the worst price accepted is `amountIn / minAmountOut`. Send no more
    /// than the quote's `amountUsed`.
    /// @param deadline The last block time at which it may run.
    /// @return amountOut What `to` received, after every fee.
    /// @return amountUsed The part of `amountIn` that was spent.
    function swapExactIn(bytes32 pair, bool isAsk, uint256 amountIn, uint256 minAmountOut, address to, uint256 deadline)
        external
        returns (uint256 amountOut, uint256 amountUsed);

    /// @notice `swapExactIn`, with hints and the chain's own coin. To pay in the coin, send `amountIn` of it with the
    /// call; the change comes back as coin.
    /// @param coinOut Whether `to` receives the coin in place of its wrapped token.
    /// @param hints As for `IOrderBook.processBounded`.
    function swapExactInWith(
        bytes32 pair,
        bool isAsk,
        uint256 amountIn,
        uint256 minAmountOut,
        address to,
        uint256 deadline,
        bool coinOut,
        uint256[] calldata hints
    ) external payable returns (uint256 amountOut, uint256 amountUsed);

    /// @notice What a swap in this block would return, or the error with which the market would refuse it.
    /// @dev Exact while the queue is empty, for tokens that take no fee on transfer.
    function quoteExactIn(bytes32 pair, bool isAsk, uint256 amountIn)
        external
        view
        returns (uint256 amountOut, uint256 amountUsed);

    /// @notice Copies a market's tokens, tick and lot, which never change, so that its swaps cost less. Open to all.
    function cacheMarket(bytes32 pair) external;

    function isCached(bytes32 pair) external view returns (bool);

    /// @notice The most steps, each of at most 1,000 gas, that a swap spends on waiting requests.
    function QUEUE_STEPS() external view returns (uint256);

    /// @notice The bound on the steps of a swap's own order and of the stops that it fires.
    function SWAP_STEPS() external view returns (uint256);
}
