// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IAccount} from "../../../contracts/interfaces/IAccount.sol";
import {Fixture} from "../support/Fixture.sol";
import {IToken} from "../support/Interfaces.sol";
import {vm} from "../support/Vm.sol";

contract VaultTest is Fixture {
    function test_DepositAndWithdrawInTheTokensOwnUnits() public {
        wallets.fund(stranger, usdc, 5);
        vm.expectEmit(address(vault));
        emit IAccount.Withdrawn(stranger, address(usdc), 2);
        withdraw(stranger, usdc, 2);
        vm.assertEq(list(available(stranger, usdc), usdc.balanceOf(stranger)), list(3, 2));
    }

    function test_LockedFundsCountInTheTotalButCannotBeWithdrawn() public {
        queue(alice, buy(100e8, 1e8));
        (uint256 free, uint256 held, uint256 total) = vault.getBalance(alice, address(usdc));
        vm.assertEq(list(free, held, total), list(USDC_FUNDS - 100e6, 100e6, USDC_FUNDS));
        vm.expectRevert(shortOf(usdc, free + 1, free));
        withdraw(alice, usdc, free + 1);
        withdraw(alice, usdc, free);
        vm.assertEq(usdc.balanceOf(alice), free);
    }

    function test_AWithdrawalIsNeverNarrowed() public {
        vm.expectRevert(shortOf(usdc, 2 ** 128 + 1, USDC_FUNDS));
        withdraw(alice, usdc, 2 ** 128 + 1);
    }

    function test_ADepositThatBalancesCouldNotCountIsRefused() public {
        uint256 room = 2 ** 127 - 1 - 3 * USDC_FUNDS;
        vm.expectRevert(errorOf(DepositTooLarge.selector, room));
        wallets.fund(alice, usdc, 2 ** 128 + 1);
        wallets.fund(alice, usdc, room);
        vm.expectRevert(errorOf(DepositTooLarge.selector, 0));
        wallets.fund(bob, usdc, 1);

        queue(alice, sell(1000e8, 1000e8));
        run(bob, buy(1000e8, 1000e8));
        vm.assertEq(available(alice, usdc), room + USDC_FUNDS + 999_500e6);
        assertSettled();
    }

    function test_ZeroAmountsAndUnlistedTokensAreRefused() public {
        IToken unlisted = newToken(6);
        vm.expectRevert(errorOf(TokenNotListed.selector, address(unlisted)));
        wallets.fund(alice, unlisted, 1);
        vm.expectRevert(errorOf(TokenNotListed.selector, address(unlisted)));
        withdraw(alice, unlisted, 1);
        vm.expectRevert(ZeroAmount.selector);
        wallets.fund(alice, usdc, 0);
        vm.expectRevert(ZeroAmount.selector);
        withdraw(alice, usdc, 0);
    }

    function test_TokensSentDirectlyAreCreditedToNobody() public {
        usdc.mint(address(vault), 1000);
        wallets.fund(stranger, usdc, 5);
        vm.assertEq(list(available(stranger, usdc), fees(usdc)), list(5, 0));
    }

    function test_ProcessingCallsNoToken() public {
        queue(alice, sell(100e8, 1e8));
        queue(bob, buy(100e8, 1e8));
        vm.etch(address(weth), hex"fe");
        vm.etch(address(usdc), hex"fe");
        matcher.drain();
        assertTrades("1@100");
    }
}
