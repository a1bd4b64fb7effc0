// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IERC20, SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IDepositor} from "../interfaces/IAccount.sol";
import {IRouter} from "../interfaces/IRouter.sol";
import {IWiredAccount, IWiredOrderBook, IWiredSequencer} from "../interfaces/IWiring.sol";
import {Action} from "../interfaces/Types.sol";
import {Schedule} from "../types/Schedule.sol";
import {Spec} from "../types/Spec.sol";
import {CachedMarket, RouterMarkets} from "./RouterMarkets.sol";
import {RouterQueue} from "./RouterQueue.sol";
import {SwapQuote, RouterQuotes} from "./RouterQuotes.sol";

/// @notice Swaps, apart from what depends on the version of the exchange. See `IRouter`.
/// @dev Tokens go from the caller to the vault and from there to the recipient, never through here. Nobody else can
/// credit the Router in the vault, and each swap takes out all that it has there, so that is always this swap's alone.
abstract contract RouterBase is IRouter, IDepositor, ReentrancyGuardTransient {
    using RouterMarkets for CachedMarket;
    using RouterMarkets for Spec;
    using SafeERC20 for IERC20;

    struct Swap {
        bytes32 pair;
        bool isAsk;
        uint256 amountIn;
        uint256 minAmountOut;
        address to;
        uint256 deadline;
        bool coinOut;
    }

    uint256 public constant QUEUE_STEPS = 3000;
    uint256 public constant SWAP_STEPS = 12_000;

    /// @dev The bound on work for the waiting requests. It leaves room within `QUEUE_STEPS` for what a call may
    /// overdraw, which on version 2 is a whole fill-or-kill check.
    uint256 internal constant QUEUE_BOUND = 1425;
    /// @dev More than the Sequencer keeps back from the book for storing one request.
    uint256 private constant SEQUENCER_RESERVE = 50_000;

    IWiredAccount private immutable ACCOUNT;
    IWiredSequencer private immutable SEQUENCER;
    IWiredOrderBook internal immutable BOOK;

    mapping(bytes32 pair => CachedMarket) private _markets;

    /// @param vault The exchange's Account, once it is wired.
    constructor(IWiredAccount vault) {
        vault.enrol();
        (ACCOUNT, SEQUENCER, BOOK) = (vault, vault.sequencer(), vault.orderBook());
    }

    function swapExactIn(bytes32 pair, bool isAsk, uint256 amountIn, uint256 minAmountOut, address to, uint256 deadline)
        external
        returns (uint256 amountOut, uint256 amountUsed)
    {
        return _swap(Swap(pair, isAsk, amountIn, minAmountOut, to, deadline, false), new uint256[](0));
    }

    function swapExactInWith(
        bytes32 pair,
        bool isAsk,
        uint256 amountIn,
        uint256 minAmountOut,
        address to,
        uint256 deadline,
        bool coinOut,
        uint256[] calldata hints
    ) external payable returns (uint256 amountOut, uint256 amountUsed) {
        require(msg.value == 0 || msg.value == amountIn, WrongCoinAmount(msg.value, amountIn));
        return _swap(Swap(pair, isAsk, amountIn, minAmountOut, to, deadline, coinOut), hints);
    }

    /// @notice Moves a swap's input from `payer` to the vault, when the vault asks for it.
    /// @dev The vault calls back only whoever called it, so `payer` is the caller of the swap under way.
    function payDeposit(address token, address payer, uint256 amount) external {
        require(msg.sender == address(ACCOUNT), Unauthorized(msg.sender));
        IERC20(token).safeTransferFrom(payer, msg.sender, amount);
    }

    function cacheMarket(bytes32 pair) external {
        (address base, address quote, Spec spec) = RouterMarkets.read(ACCOUNT, BOOK, pair);
        _markets[pair].store(base, quote, spec);
    }

    // Views

    function quoteExactIn(bytes32 pair, bool isAsk, uint256 amountIn)
        external
        view
        returns (uint256 amountOut, uint256 amountUsed)
    {
        require(amountIn != 0, ZeroAmount());
        SwapQuote memory swap;
        (swap.pair, swap.isAsk, swap.maxSteps) = (pair, isAsk, SWAP_STEPS);
        swap.hasVoids = _hasVoids();
        RouterQuotes.run(swap, SEQUENCER, BOOK, amountIn);
        return (swap.amountOut, swap.amountUsed);
    }

    function isCached(bytes32 pair) external view returns (bool) {
        return _markets[pair].base != address(0);
    }

    function account() external view returns (IWiredAccount) {
        return ACCOUNT;
    }

    // What depends on the version

    /// @notice Processes the `count` waiting requests within `QUEUE_BOUND`, or reverts with `QueueTooBusy`.
    function _processWaiting(uint256 headId, uint256 count, uint256[] memory hints) internal virtual;

    /// @notice Whether the book is of version 3 or later, and so has void orders and the views that came with them.
    function _hasVoids() internal pure virtual returns (bool);

    // Internals

    function _swap(Swap memory swap, uint256[] memory hints)
        private
        nonReentrant
        returns (uint256 amountOut, uint256 amountUsed)
    {
        // forge-lint: disable-next-line(block-timestamp)
        require(block.timestamp <= swap.deadline, DeadlinePassed(swap.deadline));
        require(swap.to != address(this), InvalidRecipient());
        require(swap.amountIn != 0, ZeroAmount());
        (address tokenIn, address tokenOut, Spec spec) = _route(swap.pair, swap.isAsk);

        // Before the deposit, so that a swap which cannot get through fails early. Any request that a token's callback
        // then queues goes ahead of the swap's order, on the swap's own steps.
        (uint256 headId, uint256 nextId) = SEQUENCER.getQueueBounds();
        if (headId != nextId) {
            uint256 count = nextId - headId;
            require(RouterQueue.mayFit(SEQUENCER, headId, count, QUEUE_BOUND), QueueTooBusy(count));
            _processWaiting(headId, count, hints);
        }
        uint256 credited;
        (amountUsed, credited) = _collect(swap, tokenIn, spec);
        _trade(swap, tokenIn, swap.isAsk ? spec.lotsIn(credited) * spec.lot() : spec.budgetIn(credited), hints);

        // Whichever side is in the coin is paid last.
        if (msg.value == 0) amountUsed -= Math.min(_payToken(tokenIn, msg.sender), amountUsed);
        amountOut = swap.coinOut ? _payCoin(tokenOut, swap.to) : _payToken(tokenOut, swap.to);
        require(amountOut >= swap.minAmountOut, BelowMinAmountOut(amountOut, swap.minAmountOut));
        if (msg.value != 0) amountUsed -= _payCoin(tokenIn, msg.sender);
        emit Swapped(swap.pair, msg.sender, swap.to, swap.isAsk, amountUsed, amountOut);
    }

    /// @notice Deposits the swap's input in the vault, in the Router's name.
    /// @dev Less is credited than paid if the token takes a fee.
    function _collect(Swap memory swap, address token, Spec spec) private returns (uint256 paid, uint256 credited) {
        if (msg.value != 0) {
            ACCOUNT.depositCoin{value: msg.value}(token);
            return (msg.value, msg.value);
        }
        paid = swap.isAsk ? spec.lotsIn(swap.amountIn) * spec.lotUnits() : swap.amountIn;
        credited = ACCOUNT.depositWithCallback(token, msg.sender, paid);
    }

    /// @notice Places the swap's market order and processes it, or reverts with the reason why it did not end.
    /// @param amount With 8 decimals: the base to sell, or the quote to spend.
    function _trade(Swap memory swap, address tokenIn, uint256 amount, uint256[] memory hints) private {
        Action action = swap.isAsk ? Action.Market : Action.MarketBudget;
        // The fields action, pair, isAsk and amount, each after its place and its length. See `InstructionV2`.
        bytes memory order = abi.encodePacked(
            hex"0101", action, hex"0220", swap.pair, hex"0301", swap.isAsk, hex"0520", amount, hex"00"
        );
        uint256 gasBefore = gasleft();
        (uint256 id, uint256 headId) = SEQUENCER.submitAndProcess(order, SWAP_STEPS, 0, hints, msg.sender);
        if (headId > id) return;

        // With nothing locked the order has ended, and only the stops that it fired are left.
        (, uint256 locked,) = ACCOUNT.getBalance(address(this), tokenIn);
        if (locked == 0) return;
        // The Sequencer hides that the book ran out of gas. Then little is left but the 64th that each of three nested
        // calls kept back. The gas chooses only between two errors.
        require(gasleft() > gasBefore / 16 + SEQUENCER_RESERVE, SwapOutOfGas());
        // An opening that is still not cleared has used up the steps, and a smaller swap would fare no better.
        (Schedule schedule,,,) = BOOK.readAuction(BOOK.readMarketNumber(swap.pair));
        require(!schedule.exists(), MarketInAuction(swap.pair));
        revert TooMuchWork(SWAP_STEPS);
    }

    /// @notice Sends `to` all that the Router has of `token` in the vault.
    /// @return received By the recipient's balance, since the token may take a fee.
    function _payToken(address token, address to) private returns (uint256 received) {
        uint256 before = IERC20(token).balanceOf(to);
        if (ACCOUNT.withdrawAll(token, to) != 0) received = Math.saturatingSub(IERC20(token).balanceOf(to), before);
    }

    function _payCoin(address token, address to) private returns (uint256 amount) {
        (amount,,) = ACCOUNT.getBalance(address(this), token);
        if (amount != 0) ACCOUNT.withdrawCoin(token, amount, to);
    }

    function _route(bytes32 pair, bool isAsk) private view returns (address tokenIn, address tokenOut, Spec) {
        (address base, address quote, Spec spec) = _markets[pair].load();
        // A swap does not fill the cache: that would cost one caller what it saves three.
        if (base == address(0)) (base, quote, spec) = RouterMarkets.read(ACCOUNT, BOOK, pair);
        return isAsk ? (base, quote, spec) : (quote, base, spec);
    }
}
