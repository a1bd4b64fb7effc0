// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IAccount} from "../../../contracts/interfaces/IAccount.sol";
import {IErrors} from "../../../contracts/interfaces/IErrors.sol";
import {IGateway} from "../../../contracts/interfaces/IGateway.sol";
import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {IListing} from "../../../contracts/interfaces/IListing.sol";
import {IOrderBook} from "../../../contracts/interfaces/IOrderBook.sol";
import {ISequencer} from "../../../contracts/interfaces/ISequencer.sol";
import {Instruction, InstructionV2, MarketParams, MarketTerms, Result} from "../../../contracts/interfaces/Types.sol";
import {EventRecorder} from "./EventRecorder.sol";
import {Instructions, PAIR} from "./Instructions.sol";
import {IFeed, IPeriphery, IToken} from "./Interfaces.sol";
import {InvariantChecker} from "./InvariantChecker.sol";
import {Matcher} from "./Matcher.sol";
import {vm} from "./Vm.sol";
import {Wallets} from "./Wallets.sol";

/// @notice An exchange owned by the test, with a default WETH/USDC market and three funded traders.
abstract contract Fixture is Instructions, IErrors {
    uint256 internal constant START = 1_800_000_000;
    uint256 internal constant WETH_FUNDS = 1000e18;
    uint256 internal constant USDC_FUNDS = 1_000_000e6;
    uint256 internal constant MAX_AGE = 1 hours;
    /// @dev The highest price of a default market. As a buy's worst price, it is any price.
    uint256 internal constant MAX_PRICE = (2 ** 40 - 1) * 0.01e8;
    uint256 internal constant UNBOUNDED = type(uint256).max;
    uint256 internal constant ALICE_KEY = 1;
    uint256 internal constant BOB_KEY = 2;

    address internal alice = vm.addr(ALICE_KEY);
    address internal bob = vm.addr(BOB_KEY);
    address internal carol = vm.addr(3);
    address internal stranger = vm.addr(4);
    address[] internal traders = [alice, bob, carol];

    ISequencer internal sequencer;
    IOrderBook internal book;
    IAccount internal vault;
    IGateway internal gateway;
    ILens internal lens;
    IToken internal weth;
    IToken internal usdc;
    IFeed internal feed;

    EventRecorder internal recorder;
    Matcher internal matcher;
    Wallets internal wallets;
    InvariantChecker internal checker;

    function setUp() public virtual {
        vm.warp(START);
        deployUnwired();
        wire();
        recorder = EventRecorder(vm.deployCode("EventRecorder.sol:EventRecorder", ""));
        matcher = Matcher(vm.deployCode("Matcher.sol:Matcher", abi.encode(sequencer, book, recorder)));
        wallets = Wallets(vm.deployCode("Wallets.sol:Wallets", abi.encode(sequencer, vault)));
        checker = InvariantChecker(vm.deployCode("InvariantChecker.sol:InvariantChecker", abi.encode(vault)));

        (weth, usdc) = (newToken(18), newToken(6));
        vault.registerTradingPair(PAIR, address(weth), address(usdc));
        for (uint256 i = 0; i < traders.length; ++i) {
            wallets.fund(traders[i], weth, WETH_FUNDS);
            wallets.fund(traders[i], usdc, USDC_FUNDS);
        }
    }

    // Setting up

    function deployUnwired() internal {
        sequencer = ISequencer(vm.deployCode("Sequencer.sol:Sequencer", ""));
        book = IOrderBook(vm.deployCode("OrderBook.sol:OrderBook", ""));
        vault = IAccount(vm.deployCode("Account.sol:Account", ""));
        gateway = IPeriphery(address(sequencer)).gateway();
        lens = IPeriphery(address(vault)).lens();
    }

    function wire() internal {
        sequencer.setOrderBook(address(book));
        sequencer.setAccount(address(vault));
        book.setSequencer(address(sequencer));
        book.setAccount(address(vault));
        vault.setSequencer(address(sequencer));
        vault.setOrderBook(address(book));
    }

    function newToken(uint256 decimals) internal returns (IToken) {
        return IToken(vm.deployCode("TestToken.sol:TestToken", abi.encode("Token", "TOKEN", decimals)));
    }

    function newMarket(IToken base, IToken quote) internal returns (bytes32 pair) {
        pair = bytes32(vault.marketCount() + 1);
        vault.registerTradingPair(pair, address(base), address(quote));
    }

    /// @notice Terms with no fees, band or notional limits.
    function terms(uint256 tick, uint256 lot) internal pure returns (MarketParams memory params) {
        (params.tick, params.lot) = (tick, lot);
    }

    /// @notice A WETH/USDC market that opens at `opensAt`, or trades in rounds, or both.
    function newAuctionMarket(uint256 roundSeconds, uint256 opensAt) internal returns (bytes32 pair) {
        MarketTerms memory schedule = MarketTerms({auctionSeconds: roundSeconds, opensAt: opensAt, baseExponent: 0});
        IListing(address(vault)).registerMarketV2("AUCTION", address(weth), address(usdc), terms(0.01e8, 1e4), schedule);
        return keccak256("AUCTION");
    }

    function useOracle(int256 price) internal {
        feed = IFeed(vm.deployCode("MockFeed.sol:MockFeed", abi.encode(8, price)));
        sequencer.setOracle(PAIR, address(feed), MAX_AGE);
        matcher.drain();
    }

    // Acting

    function queue(address user, Instruction memory instruction) internal returns (uint256 id) {
        return wallets.submit(user, instruction);
    }

    /// @notice Queues the instruction and processes the whole queue.
    function run(address user, Instruction memory instruction) internal returns (uint256 id) {
        id = queue(user, instruction);
        matcher.drain();
    }

    function queue(address user, InstructionV2 memory instruction) internal returns (uint256 id) {
        return wallets.submitV2(user, instruction);
    }

    function run(address user, InstructionV2 memory instruction) internal returns (uint256 id) {
        id = queue(user, instruction);
        matcher.drain();
    }

    /// @notice Queues packed instructions and processes the queue in one call, with ample gas.
    function instant(address user, bytes memory packed, uint256 maxSteps, uint256[] memory hints)
        internal
        returns (uint256 firstId, uint256 headId)
    {
        vm.recordLogs();
        vm.prank(user);
        (firstId, headId) = sequencer.submitAndProcess(packed, maxSteps, 0, hints, address(0));
        recorder.read(address(book));
    }

    /// @notice A trade of one unit between Alice and Carol, which sets the last price.
    function trade(uint256 price) internal {
        queue(alice, sell(price, 1e8));
        run(carol, buy(price, 1e8));
    }

    function queuePrice(int256 price) internal returns (uint256 id) {
        feed.setAnswer(price);
        return sequencer.requestPriceUpdate(PAIR);
    }

    function runPrice(int256 price) internal {
        queuePrice(price);
        matcher.drain();
    }

    function withdraw(address user, IToken token, uint256 amount) internal {
        vm.prank(user);
        vault.withdraw(address(token), amount);
    }

    function tryCall(address sender, address target, bytes memory data, uint256 gasLimit) internal returns (bool ok) {
        vm.prank(sender);
        (ok,) = target.call{gas: gasLimit}(data);
    }

    /// @notice The least gas with which the call succeeds, found by halving as a node's estimate is.
    function estimateGas(address sender, address target, bytes memory data) internal returns (uint256 enough) {
        enough = 2 ** 23;
        for (uint256 tooLittle = 30_000; enough - tooLittle > 1;) {
            uint256 middle = (tooLittle + enough) / 2;
            uint256 snapshot = vm.snapshotState();
            if (tryCall(sender, target, data, middle)) enough = middle;
            else tooLittle = middle;
            vm.revertToStateAndDelete(snapshot);
        }
    }

    // Reading

    function available(address user, IToken token) internal view returns (uint256 amount) {
        (amount,,) = vault.getBalance(user, address(token));
    }

    function locked(address user, IToken token) internal view returns (uint256 amount) {
        (, amount,) = vault.getBalance(user, address(token));
    }

    function fees(IToken token) internal view returns (uint256 amount) {
        (amount,) = vault.getFees(address(token));
    }

    function waiting() internal view returns (uint256) {
        (uint256 headId, uint256 nextId) = sequencer.getQueueBounds();
        return nextId - headId;
    }

    function isVoid(uint256 id) internal view returns (bool) {
        return lens.areVoid(list(id))[0];
    }

    function nextRequestId() internal view returns (uint256 id) {
        (, id) = sequencer.getQueueBounds();
    }

    /// @notice A hash of the traders' balances, the fees, and the orders and stops in priority order.
    function holdings() internal view returns (bytes32) {
        return keccak256(abi.encode(checker.fingerprint(PAIR, weth, usdc, traders), fees(weth), fees(usdc)));
    }

    // Asserting

    function assertTrades(string memory expected) internal view {
        vm.assertEq(recorder.trades(), expected);
    }

    function assertBook(string memory bids, string memory asks) internal view {
        vm.assertEq(checker.side(PAIR, false), bids);
        vm.assertEq(checker.side(PAIR, true), asks);
        checker.checkLists(PAIR);
    }

    function assertResult(uint256 id, Result expected) internal view {
        vm.assertEq(uint256(recorder.resultOf(id)), uint256(expected), "result");
    }

    function assertStatus(uint256 id, ILens.Status expected) internal view {
        vm.assertEq(uint256(lens.getOrder(id).status), uint256(expected), "status");
    }

    /// @notice The user has all that they began with, and none of it is locked.
    function assertUntouched(address user) internal view {
        vm.assertEq(available(user, weth), WETH_FUNDS, "free WETH");
        vm.assertEq(available(user, usdc), USDC_FUNDS, "free USDC");
        vm.assertEq(locked(user, weth) + locked(user, usdc), 0, "locked");
    }

    /// @notice The queue is empty, the lists are whole, the vault is solvent and no lock is stranded.
    function assertSettled() internal view {
        vm.assertEq(waiting(), 0, "waiting");
        checker.checkLists(PAIR);
        checker.checkUncrossed(PAIR);
        checker.checkSolvency(weth, traders);
        checker.checkSolvency(usdc, traders);
        checker.checkLocks(weth, traders);
        checker.checkLocks(usdc, traders);
    }

    // Spelling values

    function errorOf(bytes4 name) internal pure returns (bytes memory) {
        return abi.encodeWithSelector(name);
    }

    function errorOf(bytes4 name, uint256 a) internal pure returns (bytes memory) {
        return abi.encodeWithSelector(name, a);
    }

    function errorOf(bytes4 name, address a) internal pure returns (bytes memory) {
        return abi.encodeWithSelector(name, a);
    }

    function errorOf(bytes4 name, uint256 a, uint256 b) internal pure returns (bytes memory) {
        return abi.encodeWithSelector(name, a, b);
    }

    function shortOf(IToken token, uint256 needed, uint256 free) internal pure returns (bytes memory) {
        return abi.encodeWithSelector(InsufficientBalance.selector, token, needed, free);
    }

    function noHints() internal pure returns (uint256[] memory) {
        return new uint256[](0);
    }

    function list(uint256 a) internal pure returns (uint256[] memory values) {
        values = new uint256[](1);
        values[0] = a;
    }

    function list(uint256 a, uint256 b) internal pure returns (uint256[] memory values) {
        values = new uint256[](2);
        (values[0], values[1]) = (a, b);
    }

    function list(uint256 a, uint256 b, uint256 c) internal pure returns (uint256[] memory values) {
        values = new uint256[](3);
        (values[0], values[1], values[2]) = (a, b, c);
    }
}
