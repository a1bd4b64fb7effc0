// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IDepositor} from "../../../contracts/interfaces/IAccount.sol";
import {IRouter} from "../../../contracts/interfaces/IRouter.sol";
import {Instruction} from "../../../contracts/interfaces/Types.sol";
import {BlacklistToken} from "../mocks/BlacklistToken.sol";
import {CallbackToken} from "../mocks/CallbackToken.sol";
import {FalseReturnToken} from "../mocks/FalseReturnToken.sol";
import {InstructionBuilder} from "../support/Instructions.sol";
import {SwapFixture} from "../support/SwapFixture.sol";
import {vm} from "../support/Vm.sol";

/// @notice Odd tokens, and funds that are not the caller's.
contract SwapTokensTest is SwapFixture, IDepositor {
    using InstructionBuilder for Instruction;

    function test_ATokenThatReturnsNothingSwapsBothWays() public {
        _open("NoReturnToken.sol:NoReturnToken", abi.encode(6));
        vm.assertEq(swapAsQuoted(false, 101e6), list(0.999e6, 101e6));
        vm.assertEq(swapAsQuoted(true, 20e6), list(999e6, 10e6));
    }

    function test_ATokenThatReturnsFalseFailsTheSwap() public {
        _open("FalseReturnToken.sol:FalseReturnToken", abi.encode(6));
        FalseReturnToken(address(base)).setFailing(true);
        bytes memory reason = abi.encodeWithSignature("SafeERC20FailedOperation(address)", base);
        vm.expectRevert(reason);
        swap(true, 1e6, 0);
        vm.expectRevert(reason);
        swap(false, 101e6, 0);
    }

    function test_WithAFeeOnTransferOnlyWhatArrivesCounts() public {
        _open("FeeOnTransferToken.sol:FeeOnTransferToken", abi.encode(6, 100));
        vm.expectRevert(abi.encodeWithSelector(IRouter.BelowMinAmountOut.selector, 989_010, 999_000));
        swap(false, 101e6, 999_000);
        (uint256 out, uint256 used) = swap(true, 1e6, 0);
        vm.assertEq(list(out, used), list(98.901e6, 1e6));
        assertRouterIsEmpty();
        checker.checkSolvency(base, traders);
    }

    function test_TheFeeOnTheChangeCountsAsSpent() public {
        _open("FeeOnTransferToken.sol:FeeOnTransferToken", abi.encode(6, 100));
        uint256 had = base.balanceOf(stranger);
        (, uint256 used) = swap(true, 500e6, 0);
        vm.assertLt(used, 500e6);
        vm.assertEq(used, had - base.balanceOf(stranger));
    }

    function test_ABlacklistStopsOnlyTheSwapsOfThoseOnIt() public {
        _open("BlacklistToken.sol:BlacklistToken", abi.encode(6));
        BlacklistToken(address(base)).setBlacklisted(recipient, true);
        vm.expectRevert(abi.encodeWithSelector(BlacklistToken.Blacklisted.selector, recipient));
        swap(false, 101e6, 0);

        recipient = vm.addr(6);
        BlacklistToken(address(base)).setBlacklisted(alice, true);
        BlacklistToken(address(base)).setBlacklisted(address(router), true);
        vm.assertEq(swapAsQuoted(false, 101e6), list(0.999e6, 101e6));
    }

    function testFuzz_ATokensCallbackEntersNeitherTheRouterNorTheVault(bool isAsk, bool early, bool toVault) public {
        _open("CallbackToken.sol:CallbackToken", abi.encode(6));
        CallbackToken token = CallbackToken(address(base));
        if (toVault) {
            token.setCallback(address(vault), abi.encodeCall(vault.deposit, (address(base), 1)), early);
        } else {
            token.setCallback(
                address(router), abi.encodeCall(router.swapExactIn, (pair, true, 1e6, 0, bob, START)), early
            );
        }
        swapAsQuoted(isAsk, 5e6);
        vm.assertEq(token.callbackResult(), abi.encodePacked(REENTERED));
    }

    function test_TokensSentByMistakeGoToNoCallerAndStopNoSwap() public {
        _open("TestToken.sol:TestToken", abi.encode("Token", "TOKEN", 6));
        for (uint256 i = 0; i < 2; ++i) {
            base.mint(i == 0 ? address(router) : address(vault), 7e6);
            quote.mint(i == 0 ? address(router) : address(vault), 7e6);
        }
        vm.assertEq(swapAsQuoted(false, 101e6), list(0.999e6, 101e6));
        vm.assertEq(swapAsQuoted(true, 1e6), list(99.9e6, 1e6));
        vm.assertEq(list(base.balanceOf(address(router)), quote.balanceOf(address(router))), list(7e6, 7e6));
    }

    function test_AnApprovalIsSpentOnlyByItsOwner() public {
        vm.expectRevert(abi.encodeWithSelector(Unauthorized.selector, this));
        IDepositor(address(router)).payDeposit(address(usdc), stranger, 1e6);
        vm.expectRevert(bytes4(keccak256("InsufficientAllowance()")));
        router.swapExactIn(pair, false, 1e6, 0, stranger, START);

        vm.prank(stranger);
        usdc.approve(address(vault), 1e6);
        vm.expectRevert(ZeroAmount.selector);
        vault.depositWithCallback(address(usdc), stranger, 1e6);
    }

    function test_ADepositWithACallbackCreditsWhatArrivedAndNotWhatWasClaimed() public {
        vm.assertEq(vault.depositWithCallback(address(usdc), address(this), 10e6), 5e6);
        vm.assertEq(vault.withdrawAll(address(usdc), recipient), 5e6);
        vm.assertEq(usdc.balanceOf(recipient), 5e6);
        checker.checkSolvency(usdc, traders);
    }

    function test_WithdrawingAllReachesNeitherFeesNorLockedFunds() public {
        trade(100e8);
        vm.assertEq(vault.withdrawAll(address(usdc), recipient), 0);
        run(bob, buy(100e8, 1e8));
        vm.prank(bob);
        vm.assertEq(vault.withdrawAll(address(usdc), recipient), USDC_FUNDS - 100e6);
        vm.assertEq(list(fees(usdc), locked(bob, usdc)), list(0.05e6, 100e6));
    }

    function test_NobodyEnrolsBeforeTheVaultIsWired() public {
        deployUnwired();
        vault.setOrderBook(address(book));
        vm.expectRevert(NotWired.selector);
        vault.enrol();
    }

    /// @dev Pays half, and only for itself.
    function payDeposit(address, address payer, uint256 amount) external {
        if (payer == address(this)) usdc.mint(msg.sender, amount / 2);
    }

    function _open(string memory artifact, bytes memory arguments) private {
        useBase(artifact, arguments);
        queue(alice, sell(101e8, 10e8).on(pair));
        run(bob, buy(100e8, 10e8).on(pair));
    }
}
