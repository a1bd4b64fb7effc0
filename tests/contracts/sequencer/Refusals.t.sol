// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {Action, Instruction} from "../../../contracts/interfaces/Types.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {SigningFixture} from "../support/SigningFixture.sol";
import {vm} from "../support/Vm.sol";

/// @notice Each bad input goes through every entry point that can express it.
contract RefusalsTest is SigningFixture {
    using InstructionBuilder for Instruction;

    uint256 private constant TICK = 0.01e8;
    uint256 private constant LOT = 0.0001e8;
    uint256 private constant MAX_AMOUNT = (2 ** 48 - 1) * LOT;

    uint256 private _bid;

    function setUp() public override {
        super.setUp();
        delegate(alice, carol, START + 1 days);
        _bid = queue(alice, buy(100e8, 1e8));
        run(bob, sell(200e8, 1e8));
    }

    function test_ZeroPrice() public {
        _assertPriceRefused(0, errorOf(ZeroPrice.selector));
    }

    function test_OffTickPrice() public {
        _assertPriceRefused(100.005e8, errorOf(PriceOffTick.selector, 100.005e8, TICK));
        _assertPriceRefused(1, errorOf(PriceOffTick.selector, 1, TICK));
    }

    function test_APriceIsNeverNarrowed() public {
        // The second would read as 100 if it lost its high bits.
        uint256[3] memory prices = [MAX_PRICE + TICK, 2 ** 40 * TICK + 100e8, type(uint256).max];
        for (uint256 i = 0; i < prices.length; ++i) {
            _assertPriceRefused(prices[i], errorOf(PriceTooLarge.selector, prices[i], MAX_PRICE));
        }
    }

    function test_ZeroAmount() public {
        _assertAmountRefused(0, errorOf(ZeroAmount.selector));
        _assertRefused(spend(0), errorOf(ZeroAmount.selector));
        _assertRefused(reduce(_bid, 0), errorOf(ZeroAmount.selector));
    }

    function test_OffLotAmount() public {
        bytes memory refusal = errorOf(AmountOffLot.selector, 0.50005e8, LOT);
        _assertAmountRefused(0.50005e8, refusal);
        _assertRefused(reduce(_bid, 0.50005e8), refusal);
    }

    function test_AnAmountIsNeverNarrowed() public {
        uint256[3] memory amounts = [MAX_AMOUNT + LOT, 2 ** 48 * LOT + 1e8, type(uint256).max];
        for (uint256 i = 0; i < amounts.length; ++i) {
            _assertAmountRefused(amounts[i], errorOf(AmountTooLarge.selector, amounts[i], MAX_AMOUNT));
        }
        _assertRefused(
            spend(type(uint256).max), errorOf(AmountTooLarge.selector, type(uint256).max, (2 ** 80 - 1) * 100)
        );
    }

    function test_TheLargestProductIsMerelyUnfunded() public {
        _assertRefused(buy(MAX_PRICE, MAX_AMOUNT), shortOf(usdc, MAX_PRICE * MAX_AMOUNT / 1e10, USDC_FUNDS - 100e6));
    }

    function test_BelowTheMinimumNotional() public {
        bytes memory refusal = errorOf(BelowMinNotional.selector, 0.99e8, 1e8);
        _assertRefused(buy(0.99e8, 1e8), refusal);
        _assertRefused(sell(0.99e8, 1e8), refusal);
        _assertRefused(marketSell(0.0099e8), refusal);
        _assertRefused(marketSell(1e8).stopAt(0.99e8), refusal);
        _assertRefused(spend(0.99e8), refusal);
        _assertRefused(move(_bid, 0.99e8), refusal);
        _assertRefused(reduce(_bid, 0.9901e8), refusal);
        assertStatus(run(alice, buy(1e8, 1e8)), ILens.Status.Open);
    }

    function test_AboveTheMaximumNotional() public {
        sequencer.setNotionalLimits(PAIR, 1e8, 199e8);
        bytes memory refusal = errorOf(AboveMaxNotional.selector, 200e8, 199e8);
        _assertRefused(buy(200e8, 1e8), refusal);
        _assertRefused(sell(100e8, 2e8), refusal);
        _assertRefused(marketBuy(1e8), refusal);
        _assertRefused(spend(200e8), refusal);
        _assertRefused(move(_bid, 200e8), refusal);
        assertStatus(run(alice, buy(199e8, 1e8)), ILens.Status.Open);
    }

    function test_Unfunded() public {
        uint256 free = USDC_FUNDS - 100e6;
        _assertRefused(buy(100e8, 10_000e8), shortOf(usdc, USDC_FUNDS, free));
        _assertRefused(marketBuy(5000e8), shortOf(usdc, USDC_FUNDS, free));
        _assertRefused(spend(1_000_000e8), shortOf(usdc, USDC_FUNDS, free));
        _assertRefused(move(_bid, 1_000_100e8), shortOf(usdc, USDC_FUNDS, free));
        _assertRefused(sell(100e8, 1001e8), shortOf(weth, 1001e18, WETH_FUNDS));
        _assertRefused(marketSell(1001e8).stopAt(90e8), shortOf(weth, 1001e18, WETH_FUNDS));
    }

    function test_AWalletThatNeverDeposited() public {
        vm.expectRevert(shortOf(usdc, 100e6, 0));
        vm.prank(stranger);
        sequencer.placeLimitOrder(PAIR, false, 100e8, 1e8);
    }

    function test_UnknownMarket() public {
        bytes memory refusal = abi.encodeWithSelector(UnknownMarket.selector, keccak256("NO/SUCH"));
        _assertRefused(buy(100e8, 1e8).on(keccak256("NO/SUCH")), refusal);
        _assertRefused(marketSell(1e8).on(keccak256("NO/SUCH")), refusal);
    }

    function test_CancelOnlyMarket() public {
        sequencer.setCancelOnly(PAIR, true);
        bytes memory refusal = abi.encodeWithSelector(CancelOnly.selector, PAIR);
        _assertAmountRefused(1e8, refusal);
        _assertRefused(spend(100e8), refusal);
        _assertRefused(move(_bid, 99e8), refusal);
    }

    function test_AnExpiryThatHasPassedOrDoesNotFit() public {
        uint256[3] memory expiries = [START, START - 1, 2 ** 32 + START + 1];
        for (uint256 i = 0; i < expiries.length; ++i) {
            bytes memory refusal = errorOf(InvalidExpiry.selector, expiries[i], START);
            _assertRefused(buy(100e8, 1e8).until(expiries[i]), refusal);
            _assertRefused(spend(100e8).until(expiries[i]), refusal);
        }
    }

    function test_TooFewOrTooManyLevels() public {
        _assertRefused(marketBuy(1e8).top(0), errorOf(InvalidLevels.selector, 0, 50));
        _assertRefused(marketBuy(1e8).top(51), errorOf(InvalidLevels.selector, 51, 50));
    }

    function test_AFieldThatTheActionDoesNotUse() public {
        bytes memory refusal = errorOf(UnexpectedField.selector);
        _assertRefused(buy(100e8, 1e8).stopAt(90e8).typed(Action.Limit), refusal);
        _assertRefused(buy(100e8, 1e8).top(5).typed(Action.Limit), refusal);
        _assertRefused(sell(100e8, 1e8).typed(Action.Market), refusal);
        _assertRefused(sell(0, 100e8).typed(Action.MarketBudget), refusal);
        _assertRefused(cancel(_bid).on(PAIR), refusal);
        _assertRefused(cancel(_bid).named(7), refusal);
        _assertRefused(reduce(_bid, 1e8).typed(Action.Cancel), refusal);
        _assertRefused(move(_bid, 99e8).typed(Action.Reduce), refusal);
        _assertRefused(move(_bid, 99e8).until(START + 1), refusal);
    }

    function test_NoInstructionSetsAPriceOrAParameter() public {
        _assertRefused(buy(100e8, 0).typed(Action.PriceUpdate), errorOf(InvalidAction.selector));
        _assertRefused(buy(0, 0).typed(Action.Configure), errorOf(InvalidAction.selector));
    }

    function test_AnIdNeverIssued() public {
        uint256[4] memory ids = [0, 3, 2 ** 40 + _bid, type(uint256).max];
        for (uint256 i = 0; i < ids.length; ++i) {
            _assertAmendmentsRefused(ids[i], errorOf(UnknownOrder.selector, ids[i]));
        }
    }

    function test_SomeoneElsesLiveOrder() public {
        uint256[3] memory ids =
            [run(bob, sell(300e8, 1e8)), run(bob, marketSell(1e8).stopAt(50e8)), queue(bob, sell(300e8, 1e8))];
        for (uint256 i = 0; i < ids.length; ++i) {
            _assertAmendmentsRefused(ids[i], errorOf(NotOrderOwner.selector, ids[i]));
        }
    }

    function _assertPriceRefused(uint256 price, bytes memory refusal) private {
        _assertRefused(buy(price, 1e8), refusal);
        _assertRefused(sell(price, 1e8), refusal);
        _assertRefused(buy(price, 1e8).typed(Action.Ioc), refusal);
        _assertRefused(buy(price, 1e8).typed(Action.Fok), refusal);
        _assertRefused(buy(price, 1e8).typed(Action.PostOnly), refusal);
        _assertRefused(buy(price, 1e8).stopAt(100e8), refusal);
        _assertRefused(buy(100e8, 1e8).stopAt(price), refusal);
        _assertRefused(marketSell(1e8).stopAt(price), refusal);
        _assertRefused(move(_bid, price), refusal);
        _assertRefused(move(_bid, price).typed(Action.MovePostOnly), refusal);
    }

    function _assertAmountRefused(uint256 amount, bytes memory refusal) private {
        _assertRefused(buy(100e8, amount), refusal);
        _assertRefused(sell(100e8, amount).typed(Action.Fok), refusal);
        _assertRefused(marketBuy(amount), refusal);
        _assertRefused(marketSell(amount).top(5), refusal);
        _assertRefused(marketBuy(amount).typed(Action.Opponent), refusal);
        _assertRefused(marketSell(amount).stopAt(90e8), refusal);
    }

    function _assertAmendmentsRefused(uint256 id, bytes memory refusal) private {
        _assertRefused(cancel(id), refusal);
        _assertRefused(reduce(id, 0.5e8), refusal);
        _assertRefused(move(id, 99e8), refusal);
        vm.expectRevert(refusal);
        vm.prank(alice);
        sequencer.requestRemoveOrder(id);
    }

    function _assertRefused(Instruction memory bad, bytes memory refusal) private {
        vm.expectRevert(refusal);
        vm.prank(alice);
        sequencer.submit(only(bad));

        vm.expectRevert(refusal);
        vm.prank(carol);
        gateway.submitFor(alice, only(bad));

        assertSkipped(signed(alice, ALICE_KEY, only(bad)), refusal);

        if (bad.stopPrice | bad.expiry | bad.levels != 0) return;
        if (bad.action == Action.Limit) {
            vm.expectRevert(refusal);
            vm.prank(alice);
            sequencer.placeLimitOrder(bad.pair, bad.isAsk, bad.price, bad.amount);
        } else if (bad.action == Action.Market && bad.price == 0) {
            vm.expectRevert(refusal);
            vm.prank(alice);
            sequencer.placeMarketOrder(bad.pair, bad.isAsk, bad.amount);
        }
    }
}
