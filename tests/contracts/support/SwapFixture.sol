// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IRouter} from "../../../contracts/interfaces/IRouter.sol";
import {Fixture} from "./Fixture.sol";
import {PAIR} from "./Instructions.sol";
import {IToken} from "./Interfaces.sol";
import {vm} from "./Vm.sol";

interface ICoinCheats {
    function deal(address who, uint256 amount) external;
}

/// @notice A Router, and a stranger who swaps through it in one market: WETH/USDC, until a test picks another.
abstract contract SwapFixture is Fixture {
    bytes4 internal constant REENTERED = bytes4(keccak256("ReentrancyGuardReentrantCall()"));

    address internal recipient = vm.addr(5);

    IRouter internal router;
    bytes32 internal pair;
    IToken internal base;
    IToken internal quote;

    function setUp() public virtual override {
        super.setUp();
        router = IRouter(vm.deployCode("Router.sol:Router", abi.encode(vault)));
        (pair, base, quote) = (PAIR, weth, usdc);
        equip(weth, WETH_FUNDS);
        equip(usdc, USDC_FUNDS);
    }

    /// @notice Fills the stranger's wallet, and approves the Router.
    function equip(IToken token, uint256 amount) internal {
        token.mint(stranger, amount);
        vm.prank(stranger);
        token.approve(address(router), type(uint256).max);
    }

    /// @notice Moves to a new default market of `token` against USDC, in which Alice can sell.
    function useBase(string memory artifact, bytes memory arguments) internal {
        base = IToken(vm.deployCode(artifact, arguments));
        pair = newMarket(base, usdc);
        wallets.fund(alice, base, 1000 * 10 ** base.decimals());
        equip(base, 1000 * 10 ** base.decimals());
    }

    function deal(address who, uint256 amount) internal {
        ICoinCheats(address(vm)).deal(who, amount);
    }

    function swap(bool isAsk, uint256 amountIn, uint256 minAmountOut) internal returns (uint256, uint256) {
        vm.prank(stranger);
        return router.swapExactIn(pair, isAsk, amountIn, minAmountOut, recipient, block.timestamp);
    }

    /// @notice Swaps with the quote as its minimum, and checks the results and both wallets against the quote.
    function swapAsQuoted(bool isAsk, uint256 amountIn) internal returns (uint256[] memory outAndUsed) {
        (IToken paid, IToken bought) = isAsk ? (base, quote) : (quote, base);
        (uint256 had, uint256 held) = (paid.balanceOf(stranger), bought.balanceOf(recipient));
        (uint256 out, uint256 used) = router.quoteExactIn(pair, isAsk, amountIn);
        outAndUsed = list(out, used);

        (out, used) = swap(isAsk, amountIn, out);
        vm.assertEq(list(out, used), outAndUsed);
        vm.assertEq(list(bought.balanceOf(recipient) - held, had - paid.balanceOf(stranger)), outAndUsed);
        assertRouterIsEmpty();
    }

    function assertBothRefuse(bool isAsk, uint256 amountIn, bytes memory reason) internal {
        vm.expectRevert(reason);
        router.quoteExactIn(pair, isAsk, amountIn);
        vm.expectRevert(reason);
        swap(isAsk, amountIn, 0);
    }

    function assertRouterIsEmpty() internal view {
        (,, uint256 inBase) = vault.getBalance(address(router), address(base));
        (,, uint256 inQuote) = vault.getBalance(address(router), address(quote));
        vm.assertEq(list(inBase, inQuote), list(0, 0));
    }
}
