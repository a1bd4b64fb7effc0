// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {IListing} from "../../../contracts/interfaces/IListing.sol";
import {IRouter} from "../../../contracts/interfaces/IRouter.sol";
import {Action, Instruction, MarketParams, MarketTerms} from "../../../contracts/interfaces/Types.sol";
import {Buyer} from "../../../examples/Buyer.sol";
import {InstructionBuilder} from "../support/Instructions.sol";
import {SwapFixture} from "../support/SwapFixture.sol";
import {vm} from "../support/Vm.sol";

contract SwapsTest is SwapFixture {
    using InstructionBuilder for Instruction;

    function test_ABuyTakesWholeLotsAndLeavesTheChange() public {
        queue(alice, sell(100e8, 1e8));
        run(bob, sell(200e8, 1e8));
        vm.assertEq(swapAsQuoted(false, 200.019999e6), list(1.4985e18, 200e6));
        assertBook("", "0.5@200");
    }

    function test_ASellTakesWholeLotsAndIsLogged() public {
        run(alice, buy(100e8, 2e8));
        vm.expectEmit(address(router));
        emit IRouter.Swapped(pair, stranger, recipient, true, 1e18, 99.9e6);
        swap(true, 1.00009e18, 99.9e6);
        vm.assertEq(weth.balanceOf(stranger), WETH_FUNDS - 1e18);
    }

    function test_ABookThatRunsOutLeavesTheRestWithTheCaller() public {
        queue(alice, sell(101e8, 1e8));
        run(alice, buy(100e8, 1e8));
        vm.assertEq(swapAsQuoted(false, 5000e6), list(0.999e18, 101e6));
        vm.assertEq(swapAsQuoted(true, 50e18), list(99.9e6, 1e18));
        vm.assertEq(swapAsQuoted(false, 5000e6), list(0, 0));
        vm.assertEq(swapAsQuoted(true, 50e18), list(0, 0));
    }

    function test_EveryPairOfDecimalsSwapsAsQuoted() public {
        uint8[4] memory decimals = [0, 6, 8, 18];
        for (uint256 i = 0; i < 16; ++i) {
            this.swapInNewMarket(decimals[i / 4], decimals[i % 4]);
        }
    }

    /// @dev External, so that each round's memory is freed.
    function swapInNewMarket(uint256 baseDecimals, uint256 quoteDecimals) external {
        (base, quote) = (newToken(baseDecimals), newToken(quoteDecimals));
        pair = newMarket(base, quote);
        if (baseDecimals > quoteDecimals) router.cacheMarket(pair);
        (uint256 baseUnit, uint256 quoteUnit) = (10 ** baseDecimals, 10 ** quoteDecimals);
        wallets.fund(alice, base, 1e4 * baseUnit);
        wallets.fund(alice, quote, 1e6 * quoteUnit);
        equip(base, 1e4 * baseUnit);
        equip(quote, 1e6 * quoteUnit);
        for (uint256 i = 0; i < 3; ++i) {
            queue(alice, sell(7.03e8 + i / 2 * 0.14e8, 300e8).on(pair));
            run(alice, buy(6.97e8 - i / 2 * 0.14e8, 300e8).on(pair));
        }

        vm.assertGt(swapAsQuoted(false, 10_000 * quoteUnit / 3)[0], 0);
        vm.assertGt(swapAsQuoted(true, 1300 * baseUnit / 3)[0], 0);
        vm.assertLt(swapAsQuoted(false, 1e5 * quoteUnit / 3)[1], 1e4 * quoteUnit);
        vm.assertLt(swapAsQuoted(true, 1e4 * baseUnit / 3)[1], 1e3 * baseUnit);
        vm.assertEq(list(book.getBestPrice(pair, true), book.getBestPrice(pair, false)), list(0, 0));
    }

    function testFuzz_AnyBookSwapsAsQuoted(uint256 seed, bool isAsk, uint64 size) public {
        sequencer.setFees(pair, 0, seed % 101, 0);
        sequencer.setPriceBand(pair, (seed >> 8) % 3 * 150);
        if ((seed >> 16) % 2 == 0) useOracle(int256(99e8 + (seed >> 24) % 2e8));
        for (uint256 i = 0; i < 8; ++i) {
            seed = uint256(keccak256(abi.encode(seed)));
            (uint256 away, uint256 amount) = (seed % 5 * 0.77e8, (200 + (seed >> 8) % 9000) * 1e4);
            Instruction memory order = isAsk ? buy(100e8 - away, amount) : sell(100e8 + away, amount);
            run(traders[i % 3], order.until((seed >> 32) % 3 == 0 ? START + 5 + (seed >> 40) % 2 : 0));
        }
        vm.warp(START + 5);
        swapAsQuoted(isAsk, isAsk ? 0.02e18 + uint256(size) % 4e18 : 1e6 + uint256(size) % 400e6);
        checker.checkSolvency(weth, traders);
        checker.checkSolvency(usdc, traders);
    }

    function test_AScaledBaseSwapsInTheTokensOwnUnits() public {
        _register("1000PEPE/USDC", MarketTerms({auctionSeconds: 0, opensAt: 0, baseExponent: 3}));
        run(alice, sell(5e8, 0.5e8).on(pair));
        vm.assertEq(swapAsQuoted(false, 2e6), list(400e18, 2e6));
    }

    function test_WaitingRequestsGoFirstAndTheCallerEarnsTheMatchersShare() public {
        sequencer.setFees(pair, 0, 10, 5000);
        queue(alice, sell(100e8, 1e8));
        queue(alice, sell(200e8, 1e8));
        queue(bob, buy(100e8, 1e8));
        (uint256 out,) = swap(false, 100e6, 0);
        vm.assertEq(list(out, waiting()), list(0.4995e18, 0));
        vm.assertEq(vault.getReward(stranger, address(weth)), 0.00075e18);
        vm.assertEq(vault.getReward(address(router), address(weth)), 0);
    }

    function test_StopsThatOutlastItsStepsDoNotFailTheSwap() public {
        trade(90e8);
        queue(alice, sell(100e8, 1e8));
        wallets.ladder(bob, buy(50e8, 0.1e8).stopAt(95e8), 130, 0);
        matcher.drain();
        vm.assertEq(swapAsQuoted(false, 100e6), list(0.999e18, 100e6));
        vm.assertEq(waiting(), 1);
        matcher.drain();
        assertBook("13@50", "");
        assertRouterIsEmpty();
    }

    function test_TheMinimumIsCheckedAfterFeesAndOnAPartialFill() public {
        run(alice, sell(100e8, 1e8));
        vm.expectRevert(abi.encodeWithSelector(IRouter.BelowMinAmountOut.selector, 0.999e18, 1e18));
        swap(false, 100e6, 1e18);
        vm.expectRevert(abi.encodeWithSelector(IRouter.BelowMinAmountOut.selector, 0.999e18, 1.9e18));
        swap(false, 200e6, 1.9e18);
    }

    function test_ALateSwapOrOneToNobodyIsRefused() public {
        vm.startPrank(stranger);
        vm.expectRevert(abi.encodeWithSelector(IRouter.DeadlinePassed.selector, START - 1));
        router.swapExactIn(pair, false, 100e6, 0, recipient, START - 1);
        address[3] memory nobodies = [address(0), address(router), address(vault)];
        for (uint256 i = 0; i < nobodies.length; ++i) {
            vm.expectRevert(InvalidRecipient.selector);
            router.swapExactIn(pair, false, 100e6, 0, nobodies[i], START);
        }
    }

    function test_ABusyQueueIsRefusedWithinTheStatedSteps() public {
        wallets.ladder(alice, sell(200e8, 1e8), 60, 1e8);
        vm.expectRevert(abi.encodeWithSelector(IRouter.QueueTooBusy.selector, 60));
        vm.prank(stranger);
        router.swapExactIn{gas: 3_000_000}(pair, false, 100e6, 0, recipient, START);
        vm.assertEq(router.QUEUE_STEPS(), 3000);
    }

    function test_AHintGetsASwapPastAWaitingOrderDeepInTheBook() public {
        wallets.ladder(alice, sell(200e8, 0.01e8), 500, 0.01e8);
        matcher.drain();
        uint256 id = queue(bob, sell(300e8, 1e8));
        vm.expectRevert(abi.encodeWithSelector(IRouter.QueueTooBusy.selector, 1));
        swap(false, 10e6, 1);
        vm.prank(stranger);
        router.swapExactInWith(pair, false, 10e6, 1, recipient, START, false, list(id << 128 | 200e8));
        vm.assertEq(waiting(), 0);
    }

    function test_TheQuoteAndTheSwapAgreeOnHowManyMakersAreTooMany() public {
        wallets.ladder(alice, sell(100e8, 0.01e8), 232, 0);
        matcher.drain();
        assertBothRefuse(false, 232e6, abi.encodeWithSelector(IRouter.TooMuchWork.selector, router.SWAP_STEPS()));
        vm.assertEq(swapAsQuoted(false, 231e6)[1], 231e6);
    }

    function test_TheQuoteLeavesOutVoidOrders() public {
        queue(alice, sell(100e8, 1e8));
        queue(alice, voidAll());
        queue(bob, sell(101e8, 1e8));
        queue(bob, cancelAfter(START + 10));
        run(carol, sell(102e8, 1e8));
        vm.warp(START + 10);
        vm.assertEq(swapAsQuoted(false, 102e6), list(0.999e18, 102e6));
        assertBook("", "");
    }

    function test_TheQuoteCountsTheStepsOfClearingAnOpening() public {
        pair = newAuctionMarket(0, START + 10);
        wallets.ladder(alice, sell(100e8, 0.01e8).on(pair), 232, 0);
        matcher.drain();
        vm.warp(START + 10);
        assertBothRefuse(false, 230e6, abi.encodeWithSelector(IRouter.TooMuchWork.selector, router.SWAP_STEPS()));
        vm.assertEq(swapAsQuoted(false, 229e6)[1], 229e6);
    }

    function test_AnUncrossedOpeningIsQuotedOnceItsIocsHaveEnded() public {
        pair = newAuctionMarket(0, START + 10);
        queue(alice, sell(100e8, 1e8).on(pair));
        uint256 ioc = run(bob, sell(99e8, 1e8).on(pair).typed(Action.Ioc));
        uint256 snapshot = vm.snapshotState();
        vm.warp(START + 10);
        vm.expectRevert(abi.encodeWithSelector(MarketInAuction.selector, pair));
        router.quoteExactIn(pair, false, 100e6);
        vm.revertToStateAndDelete(snapshot);

        run(bob, cancel(ioc));
        vm.warp(START + 10);
        vm.assertEq(swapAsQuoted(false, 100e6), list(1e18, 100e6));
    }

    function test_TooLittleGasIsNeverReportedAsSomethingElse() public {
        wallets.ladder(alice, sell(100e8, 0.01e8), 60, 0);
        matcher.drain();
        bytes memory data = abi.encodeCall(router.swapExactIn, (pair, false, 60e6, 1, recipient, START));
        uint256 named = 0;
        for (uint256 gas = 100_000;; gas += 20_000) {
            vm.prank(stranger);
            (bool ok, bytes memory reason) = address(router).call{gas: gas}(data);
            if (ok) break;
            // forge-lint: disable-next-line(unsafe-typecast)
            bytes4 selector = bytes4(reason);
            if (selector == IRouter.SwapOutOfGas.selector) ++named;
            else vm.assertTrue(reason.length == 0 || selector == TooLittleGas.selector);
        }
        vm.assertGt(named, 0);
        vm.assertEq(weth.balanceOf(recipient), 0.5994e18);
    }

    function test_TheQuoteRefusesWhatTheMarketRefuses() public {
        run(alice, buy(100e8, 1e8));
        sequencer.setNotionalLimits(pair, 10e8, 500e8);
        assertBothRefuse(true, 0, abi.encodePacked(ZeroAmount.selector));
        assertBothRefuse(true, 1e14 - 1, abi.encodeWithSelector(IRouter.SwapTooSmall.selector, 1e14));
        assertBothRefuse(true, 0.09e18, abi.encodeWithSelector(BelowMinNotional.selector, 9e8, 10e8));
        assertBothRefuse(false, 9e6, abi.encodeWithSelector(BelowMinNotional.selector, 9e8, 10e8));
        assertBothRefuse(true, 6e18, abi.encodeWithSelector(AboveMaxNotional.selector, 600e8, 500e8));
        assertBothRefuse(false, 600e6, abi.encodeWithSelector(AboveMaxNotional.selector, 600e8, 500e8));
        sequencer.setCancelOnly(pair, true);
        assertBothRefuse(true, 1e18, abi.encodeWithSelector(CancelOnly.selector, pair));
        pair = "none";
        assertBothRefuse(true, 1e18, abi.encodeWithSelector(UnknownMarket.selector, pair));
    }

    function test_AMarketInAnAuctionTakesNoSwap() public {
        _register("ROUNDS", MarketTerms({auctionSeconds: 60, opensAt: 0, baseExponent: 0}));
        assertBothRefuse(false, 100e6, abi.encodeWithSelector(MarketInAuction.selector, pair));
        _register("OPENING", MarketTerms({auctionSeconds: 0, opensAt: START + 60, baseExponent: 0}));
        assertBothRefuse(true, 1e18, abi.encodeWithSelector(MarketInAuction.selector, pair));

        run(alice, buy(100e8, 1e8).on(pair));
        vm.warp(START + 60);
        vm.assertEq(swapAsQuoted(true, 1e18), list(100e6, 1e18));
    }

    function test_AnOpeningWithSomethingToClearIsQuotedOnceItIsCleared() public {
        _register("OPENING", MarketTerms({auctionSeconds: 0, opensAt: START + 60, baseExponent: 0}));
        run(alice, buy(100e8, 131e8).on(pair));
        wallets.ladder(bob, sell(100e8, 0.5e8).on(pair), 260, 0);
        matcher.drain();
        vm.warp(START + 60);
        assertBothRefuse(true, 1e18, abi.encodeWithSelector(MarketInAuction.selector, pair));

        sequencer.requestClear(pair);
        matcher.drain();
        vm.assertEq(swapAsQuoted(true, 1e18), list(100e6, 1e18));
    }

    function test_TheExampleContractsOwnerClaimsItsShareOfFees() public {
        sequencer.setFees(pair, 0, 10, 5000);
        run(alice, sell(100e8, 1e8));
        Buyer buyer = new Buyer(router, pair, IERC20(address(usdc)));
        vm.prank(stranger);
        usdc.approve(address(buyer), 100e6);
        vm.prank(stranger);
        buyer.buy(100e6, 0.999e18, START);
        buyer.claimRewards(vault, IERC20(address(weth)));
        vm.assertEq(weth.balanceOf(address(this)), 0.0005e18);
    }

    function test_TheExampleContractBuysForItsCaller() public {
        run(alice, sell(100e8, 1e8));
        Buyer buyer = new Buyer(router, pair, IERC20(address(usdc)));
        vm.startPrank(stranger);
        usdc.approve(address(buyer), 150e6);
        vm.assertEq(buyer.buy(150e6, 0.999e18, START), 0.999e18);
        vm.assertEq(weth.balanceOf(stranger), WETH_FUNDS + 0.999e18);
        vm.assertEq(list(usdc.balanceOf(stranger), usdc.balanceOf(address(buyer))), list(USDC_FUNDS - 100e6, 0));
    }

    function _register(string memory symbol, MarketTerms memory more) private {
        MarketParams memory params = terms(0.01e8, 1e4);
        IListing(address(vault)).registerMarketV2(symbol, address(weth), address(usdc), params, more);
        pair = keccak256(bytes(symbol));
    }
}
