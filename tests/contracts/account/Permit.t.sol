// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Fixture} from "../support/Fixture.sol";
import {vm} from "../support/Vm.sol";

interface IPermit {
    function permit(address owner, address spender, uint256 value, uint256 deadline, uint8 v, bytes32 r, bytes32 s)
        external;
}

contract PermitTest is Fixture {
    uint8 private _v;
    bytes32 private _r;
    bytes32 private _s;

    function setUp() public override {
        super.setUp();
        usdc.mint(alice, 1000);
        usdc.mint(bob, 1000);
        bytes32 kind = keccak256("Permit(address owner,address spender,uint256 value,uint256 nonce,uint256 deadline)");
        bytes32 message = keccak256(abi.encode(kind, alice, vault, 100, 0, START));
        (_v, _r, _s) = vm.sign(ALICE_KEY, keccak256(abi.encodePacked("\x19\x01", usdc.DOMAIN_SEPARATOR(), message)));
    }

    function test_APermitStandsInForAnApprovalOnce() public {
        _deposit(alice, 100);
        vm.assertEq(available(alice, usdc), USDC_FUNDS + 100);
        vm.expectRevert(errorOf(InvalidSignature.selector, alice));
        _deposit(alice, 100);
    }

    function test_APermitThatSomeoneElseSubmittedFirstStillDeposits() public {
        IPermit(address(usdc)).permit(alice, address(vault), 100, START, _v, _r, _s);
        _deposit(alice, 100);
        vm.assertEq(available(alice, usdc), USDC_FUNDS + 100);
    }

    function test_APermitServesOnlyItsSignerItsAmountAndItsTime() public {
        vm.expectRevert(errorOf(InvalidSignature.selector, bob));
        _deposit(bob, 100);
        vm.expectRevert(errorOf(InvalidSignature.selector, alice));
        _deposit(alice, 101);
        vm.warp(START + 1);
        vm.expectRevert(errorOf(InvalidSignature.selector, alice));
        _deposit(alice, 100);
    }

    function _deposit(address user, uint256 amount) private {
        vm.prank(user);
        vault.depositWithPermit(address(usdc), amount, START, _v, _r, _s);
    }
}
