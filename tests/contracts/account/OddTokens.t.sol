// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Instruction} from "../../../contracts/interfaces/Types.sol";
import {BlacklistToken} from "../mocks/BlacklistToken.sol";
import {CallbackToken} from "../mocks/CallbackToken.sol";
import {ContractWallet} from "../mocks/ContractWallet.sol";
import {FalseReturnToken} from "../mocks/FalseReturnToken.sol";
import {Fixture} from "../support/Fixture.sol";
import {InstructionBuilder} from "../support/Instructions.sol";
import {IOwned, IToken} from "../support/Interfaces.sol";
import {vm} from "../support/Vm.sol";

contract OddTokensTest is Fixture {
    using InstructionBuilder for Instruction;

    bytes4 private constant REENTERED = bytes4(keccak256("ReentrancyGuardReentrantCall()"));
    bytes4 private constant TOKEN_FAILED = bytes4(keccak256("SafeERC20FailedOperation(address)"));

    IToken private _token;
    bytes32 private _pair;

    function test_ATokenThatReturnsNothingDepositsTradesAndWithdraws() public {
        _list("NoReturnToken.sol:NoReturnToken", abi.encode(6));
        _trade();
        withdraw(alice, _token, 999.5e6);
        vault.withdrawFees(address(_token), carol, 0.5e6);
        vm.assertEq(list(_token.balanceOf(alice), _token.balanceOf(address(vault))), list(999.5e6, 0));
    }

    function test_ATokenThatReturnsFalseCreditsAndDebitsNothing() public {
        _list("FalseReturnToken.sol:FalseReturnToken", abi.encode(6));
        wallets.fund(alice, _token, 100);
        FalseReturnToken(address(_token)).setFailing(true);
        vm.expectRevert(errorOf(TOKEN_FAILED, address(_token)));
        wallets.fund(alice, _token, 100);
        vm.expectRevert(errorOf(TOKEN_FAILED, address(_token)));
        withdraw(alice, _token, 100);
        vm.assertEq(available(alice, _token), 100);
    }

    function test_AFeeOnTransferTokenIsCreditedWhatArrived() public {
        _list("FeeOnTransferToken.sol:FeeOnTransferToken", abi.encode(6, 100));
        wallets.fund(alice, _token, 10_000);
        wallets.fund(bob, _token, 10_000);
        vm.assertEq(available(alice, _token), 9900);
        withdraw(alice, _token, 9900);
        vm.assertEq(_token.balanceOf(alice), 9801);
        checker.checkSolvency(_token, traders);
    }

    function test_ABlacklistedRecipientFailsOnlyTheirOwnWithdrawal() public {
        _list("BlacklistToken.sol:BlacklistToken", abi.encode(6));
        BlacklistToken(address(_token)).setBlacklisted(alice, true);
        wallets.fund(carol, _token, 5);
        _trade();
        assertTrades("1@1000");

        vm.expectRevert(errorOf(BlacklistToken.Blacklisted.selector, alice));
        withdraw(alice, _token, 999.5e6);
        withdraw(alice, weth, 999e18);
        withdraw(carol, _token, 5);
        vm.assertEq(available(alice, _token), 999.5e6);
        checker.checkSolvency(_token, traders);
    }

    function testFuzz_ACallbackCannotCollectFeesTwice(bool beforeBalancesMove) public {
        address wallet = _listCallbackToken();
        _trade();
        wallets.fund(carol, _token, 10e6);
        IOwned(address(vault)).transferOwnership(wallet);
        vm.prank(wallet);
        IOwned(address(vault)).acceptOwnership();
        bytes memory collect = abi.encodeCall(vault.withdrawFees, (address(_token), wallet, 0.5e6));
        _assertCannotReenter(wallet, collect, beforeBalancesMove);
        vm.assertEq(_token.balanceOf(wallet), 0.5e6);
    }

    function testFuzz_ACallbackCannotClaimARewardTwice(bool beforeBalancesMove) public {
        address wallet = _listCallbackToken();
        sequencer.setFees(_pair, 5, 10, 5000);
        _queueTrade();
        book.processQueue(1, new uint256[](3), wallet);
        _assertCannotReenter(wallet, abi.encodeCall(vault.claimReward, (address(_token))), beforeBalancesMove);
        vm.assertEq(_token.balanceOf(wallet), 0.25e6);
    }

    function testFuzz_ACallbackCannotWithdrawTwice(bool beforeBalancesMove) public {
        address wallet = _listCallbackToken();
        wallets.fund(wallet, _token, 100);
        wallets.fund(carol, _token, 100);
        _assertCannotReenter(wallet, abi.encodeCall(vault.withdraw, (address(_token), 100)), beforeBalancesMove);
        vm.assertEq(_token.balanceOf(wallet), 100);
    }

    function testFuzz_ACallbackCannotHaveADepositCountedTwice(bool beforeBalancesMove) public {
        address wallet = _listCallbackToken();
        _token.mint(wallet, 200);
        vm.prank(wallet);
        _token.approve(address(vault), 200);
        _assertCannotReenter(wallet, abi.encodeCall(vault.deposit, (address(_token), 100)), beforeBalancesMove);
        vm.assertEq(available(wallet, _token), 100);
    }

    function _list(string memory artifact, bytes memory arguments) private {
        _token = IToken(vm.deployCode(artifact, arguments));
        _pair = newMarket(weth, _token);
    }

    /// @return wallet Obeys the token, so that a callback reaches the vault from the caller's own address.
    function _listCallbackToken() private returns (address wallet) {
        _list("CallbackToken.sol:CallbackToken", abi.encode(6));
        wallet = vm.deployCode("ContractWallet.sol:ContractWallet", abi.encode(_token));
        traders.push(wallet);
    }

    function _assertCannotReenter(address wallet, bytes memory data, bool beforeBalancesMove) private {
        CallbackToken token = CallbackToken(address(_token));
        token.setCallback(wallet, abi.encodeCall(ContractWallet.execute, (address(vault), data)), beforeBalancesMove);
        vm.prank(address(token));
        ContractWallet(wallet).execute(address(vault), data);
        vm.assertEq(token.callbackResult(), errorOf(REENTERED));
        checker.checkSolvency(_token, traders);
    }

    function _trade() private {
        _queueTrade();
        matcher.drain();
    }

    function _queueTrade() private {
        wallets.fund(bob, _token, 1000e6);
        queue(alice, sell(1000e8, 1e8).on(_pair));
        queue(bob, buy(1000e8, 1e8).on(_pair));
    }
}
