// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {Instruction, MarketParams} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {IToken} from "../support/Interfaces.sol";
import {vm} from "../support/Vm.sol";

contract MarketsTest is Fixture {
    using InstructionBuilder for Instruction;

    uint256[4] private _decimals = [0, 6, 8, 18];

    function test_DefaultParameters() public view {
        MarketParams memory expected = terms(0.01e8, 0.0001e8);
        (expected.minNotional, expected.makerFeeBps, expected.takerFeeBps) = (1e8, 5, 10);
        vm.assertEq(abi.encode(lens.getMarkets()[0].params), abi.encode(expected));
    }

    function test_TheDefaultLotIsTheSmallestExactOne() public {
        // Rows are the base's decimals and columns the quote's.
        uint256[4][4] memory lots = [
            [uint256(100e8), 1e8, 1e8, 1e8],
            [uint256(100e8), 1e4, 100, 100],
            [uint256(100e8), 1e4, 100, 1],
            [uint256(100e8), 1e4, 100, 1]
        ];
        for (uint256 i = 0; i < 16; ++i) {
            newMarket(newToken(_decimals[i / 4]), newToken(_decimals[i % 4]));
            vm.assertEq(lens.getMarkets()[i + 1].params.lot, lots[i / 4][i % 4]);
        }
    }

    function test_TokensOf0And6And8And18DecimalsSettleExactlyOnEitherSide() public {
        for (uint256 i = 0; i < 16; ++i) {
            _tradeAndWithdraw(newToken(_decimals[i / 4]), newToken(_decimals[i % 4]));
        }
    }

    function test_RegistrationByNameKeepsEveryTerm() public {
        MarketParams memory params = terms(0.5e8, 0.1e8);
        (params.minNotional, params.maxNotional, params.bandBps) = (2e8, 900e8, 300);
        (params.makerFeeBps, params.takerFeeBps, params.matcherShareBps) = (-2, 7, 2500);
        vault.registerMarket("USDC/WETH", address(usdc), address(weth), params);

        ILens.MarketInfo memory info = lens.getMarkets()[1];
        vm.assertEq(info.pair, keccak256("USDC/WETH"));
        vm.assertEq(info.symbol, "USDC/WETH");
        vm.assertEq(info.base, address(usdc));
        vm.assertEq(info.quote, address(weth));
        vm.assertEq(list(info.baseDecimals, info.quoteDecimals), list(6, 18));
        vm.assertEq(abi.encode(info.params), abi.encode(params));
    }

    function test_RefusesATickAndLotWhoseProductIsNoWholeQuoteUnit() public {
        _assertRefused(terms(0.01e8, 0.00001e8), errorOf(InexactTickOrLot.selector, 0.01e8, 0.00001e8));
    }

    function test_RefusesALotThatIsNoWholeBaseUnit() public {
        IToken indivisible = newToken(0);
        vm.expectRevert(errorOf(InexactTickOrLot.selector, 1e8, 0.5e8));
        vault.registerMarket("A/B", address(indivisible), address(usdc), terms(1e8, 0.5e8));
    }

    function test_RefusesATickOrLotThatDoesNotFit() public {
        bytes memory refusal = errorOf(InvalidTickOrLot.selector, type(uint48).max, type(uint56).max);
        _assertRefused(terms(0, 1e8), refusal);
        _assertRefused(terms(2 ** 48, 1e8), refusal);
        _assertRefused(terms(1e8, 2 ** 56), refusal);
    }

    function test_RegistrationChecksFeesAndLimitsAsTheSettersDo() public {
        MarketParams memory params = terms(1e8, 1e8);
        params.takerFeeBps = 101;
        _assertRefused(params, errorOf(FeeAboveCap.selector, 100));
        (params.takerFeeBps, params.minNotional, params.maxNotional) = (0, 2, 1);
        _assertRefused(params, errorOf(InvalidNotionalLimits.selector, 2, 1));
    }

    function test_RefusesAPairTwice() public {
        vm.expectRevert(abi.encodeWithSelector(MarketExists.selector, PAIR));
        vault.registerMarket("WETH/USDC", address(usdc), address(weth), terms(1e8, 1e8));
    }

    function test_RefusesANamelessPairOrOneTokenOnBothSides() public {
        vm.expectRevert(InvalidPair.selector);
        vault.registerTradingPair(0, address(weth), address(usdc));
        vm.expectRevert(InvalidPair.selector);
        vault.registerMarket("", address(weth), address(usdc), terms(1e8, 1e8));
        vm.expectRevert(InvalidPair.selector);
        vault.registerTradingPair("A/A", address(weth), address(weth));
    }

    function test_RefusesTokensWithoutUsableDecimals() public {
        address[3] memory unusable = [address(newToken(19)), address(recorder), stranger];
        for (uint256 i = 0; i < unusable.length; ++i) {
            vm.expectRevert(errorOf(UnsupportedToken.selector, unusable[i]));
            vault.registerTradingPair("A/B", unusable[i], address(usdc));
            vm.expectRevert(errorOf(UnsupportedToken.selector, unusable[i]));
            vault.registerTradingPair("A/B", address(weth), unusable[i]);
        }
    }

    /// @dev 10,000 at 2.01 is 20,100; the fees are 10 of base and 10.05 of quote, rounded up.
    function _tradeAndWithdraw(IToken base, IToken quote) private {
        (uint256 oneBase, uint256 oneQuote) = (10 ** base.decimals(), 10 ** quote.decimals());
        uint256 makerFee = (1005 * oneQuote + 99) / 100;
        bytes32 pair = newMarket(base, quote);
        wallets.fund(alice, base, 10_000 * oneBase);
        wallets.fund(bob, quote, 20_100 * oneQuote);
        queue(alice, sell(2.01e8, 10_000e8).on(pair));
        run(bob, buy(2.01e8, 10_000e8).on(pair));

        withdraw(alice, quote, 20_100 * oneQuote - makerFee);
        withdraw(bob, base, 9990 * oneBase);
        vm.assertEq(list(fees(base), base.balanceOf(address(vault))), list(10 * oneBase, 10 * oneBase));
        vm.assertEq(list(fees(quote), quote.balanceOf(address(vault))), list(makerFee, makerFee));
        checker.checkSolvency(base, traders);
        checker.checkSolvency(quote, traders);
    }

    function _assertRefused(MarketParams memory params, bytes memory refusal) private {
        vm.expectRevert(refusal);
        vault.registerMarket("A/B", address(weth), address(usdc), params);
    }

    function test_WithAnEmptyBookAMarketOrderIsValuedAtTheMarkPrice() public {
        run(alice, sell(1000e8, 1e8));
        run(bob, buy(1000e8, 1e8));
        sequencer.setNotionalLimits(PAIR, 1e8, 1000e8);
        vm.expectRevert(errorOf(AboveMaxNotional.selector, 5000e8, 1000e8));
        vm.prank(alice);
        sequencer.placeMarketOrder(PAIR, true, 5e8);
    }

    function test_WithNoPriceAtAllAMarketBuyLocksAtMostTheMaximum() public {
        sequencer.setNotionalLimits(PAIR, 1e8, 1000e8);
        vm.prank(alice);
        sequencer.placeMarketOrder(PAIR, false, 5e8);
        vm.assertEq(locked(alice, usdc), 1000e6);
    }
}
