// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IAccount} from "../../../contracts/interfaces/IAccount.sol";
import {IRouter} from "../../../contracts/interfaces/IRouter.sol";
import {Instruction} from "../../../contracts/interfaces/Types.sol";
import {CoinRecipient} from "../mocks/CoinRecipient.sol";
import {InstructionBuilder} from "../support/Instructions.sol";
import {SwapFixture} from "../support/SwapFixture.sol";
import {vm} from "../support/Vm.sol";

/// @notice The chain's own coin, in the vault and in swaps.
contract CoinTest is SwapFixture {
    using InstructionBuilder for Instruction;

    function setUp() public override {
        super.setUp();
        useBase("TestWrappedCoin.sol:TestWrappedCoin", abi.encode("Wrapped", "WETH"));
        deal(address(base), 2000e18);
        deal(stranger, 100e18);
        queue(alice, sell(101e8, 10e8).on(pair));
        run(bob, buy(100e8, 2e8).on(pair));
    }

    function test_TheCoinIsDepositedAndWithdrawnAsItsWrappedToken() public {
        vm.startPrank(stranger);
        vm.expectEmit(address(vault));
        emit IAccount.Deposited(stranger, address(base), 3e18);
        vault.depositCoin{value: 3e18}(address(base));
        vm.expectEmit(address(vault));
        emit IAccount.Withdrawn(stranger, address(base), 1e18);
        vault.withdrawCoin(address(base), 1e18, recipient);
        vm.assertEq(list(available(stranger, base), recipient.balance), list(2e18, 1e18));

        vm.expectRevert(abi.encodeWithSelector(InsufficientBalance.selector, base, 3e18, 2e18));
        vault.withdrawCoin(address(base), 3e18, recipient);
        traders.push(stranger);
        checker.checkSolvency(base, traders);
    }

    function test_ATokenThatDoesNotWrapIsRefusedEvenIfItTakesEveryCall() public {
        bytes memory reason = abi.encodeWithSelector(IAccount.NotWrappedCoin.selector, weth);
        deal(alice, 1e18);
        deal(address(vault), 5e18);
        vm.startPrank(alice);
        for (uint256 i = 0; i < 2; ++i) {
            vm.expectRevert(reason);
            vault.depositCoin{value: 1e18}(address(weth));
            vm.expectRevert(reason);
            vault.withdrawCoin(address(weth), 1e18, alice);
            // Code that answers every call with a zero word.
            vm.etch(address(weth), hex"60205ff3");
        }
    }

    function test_ASwapTakesTheCoinAndGivesItsChangeAsCoin() public {
        (uint256 out, uint256 used) = _swapWith(true, 5.00001e18, 5.00001e18, false);
        vm.assertEq(list(out, used), list(199.8e6, 2e18));
        vm.assertEq(list(stranger.balance, usdc.balanceOf(recipient)), list(98e18, 199.8e6));
        assertRouterIsEmpty();
    }

    function test_TheCoinMustMatchTheAmountAndTheToken() public {
        vm.expectRevert(abi.encodeWithSelector(IRouter.WrongCoinAmount.selector, 2e18, 1e18));
        _swapWith(true, 1e18, 2e18, false);
        vm.expectRevert(abi.encodeWithSelector(IAccount.NotWrappedCoin.selector, usdc));
        _swapWith(false, 101e6, 101e6, false);
        vm.expectRevert(abi.encodeWithSelector(IAccount.NotWrappedCoin.selector, usdc));
        _swapWith(true, 1e18, 0, true);
    }

    function test_ARecipientThatRefusesTheCoinFailsOnlyThatSwap() public {
        recipient = address(this);
        vm.expectRevert(abi.encodeWithSelector(IAccount.CoinRefused.selector, this));
        _swapWith(false, 101e6, 0, true);
        recipient = vm.addr(6);
        _swapWith(false, 101e6, 0, true);
        vm.assertEq(recipient.balance, 0.999e18);
    }

    function testFuzz_ARecipientHasGasToSpareAndCannotReenter(bool toVault) public {
        CoinRecipient wallet = toVault
            ? new CoinRecipient(address(vault), abi.encodeCall(vault.withdrawCoin, (address(base), 1, bob)))
            : new CoinRecipient(address(router), abi.encodeCall(router.swapExactIn, (pair, true, 1e18, 0, bob, START)));
        recipient = address(wallet);
        _swapWith(false, 101e6, 0, true);
        vm.assertEq(wallet.result(), abi.encodePacked(REENTERED));
        vm.assertEq(recipient.balance, 0.999e18);
    }

    function test_CoinSentByMistakeIsRefusedAndForcedCoinGoesToNoCaller() public {
        vm.startPrank(stranger);
        (bool toRouter,) = address(router).call{value: 1}("");
        (bool toVault,) = address(vault).call{value: 1}("");
        vm.assertFalse(toRouter || toVault);

        deal(address(router), 7e18);
        deal(address(vault), 7e18);
        router.swapExactInWith(pair, false, 101e6, 0, recipient, START, true, new uint256[](0));
        router.swapExactInWith{value: 3e18}(pair, true, 3e18, 0, recipient, START, false, new uint256[](0));
        vm.assertEq(list(recipient.balance, stranger.balance), list(0.999e18, 98e18));
        vm.assertEq(list(address(router).balance, address(vault).balance), list(7e18, 7e18));
    }

    function _swapWith(bool isAsk, uint256 amountIn, uint256 value, bool coinOut) private returns (uint256, uint256) {
        vm.prank(stranger);
        return
            router.swapExactInWith{value: value}(pair, isAsk, amountIn, 0, recipient, START, coinOut, new uint256[](0));
    }
}
