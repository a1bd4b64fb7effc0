// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Bundle} from "../../../contracts/interfaces/IGateway.sol";
import {SigningFixture} from "../support/SigningFixture.sol";
import {vm} from "../support/Vm.sol";

contract DelegatesTest is SigningFixture {
    uint256 private constant KEY = 99;
    uint256 private constant EXPIRY = START + 100;

    address private _key = vm.addr(KEY);

    function setUp() public override {
        super.setUp();
        delegate(alice, _key, EXPIRY);
    }

    function test_ADelegateTradesTheTradersFundsDirectlyOrBySignature() public {
        vm.prank(_key);
        uint256 id = gateway.submitFor(alice, only(buy(100e8, 1e8)));
        vm.assertEq(lens.getOrder(id).trader, alice);
        vm.assertEq(locked(alice, usdc), 100e6);
        assertQueued(signed(alice, KEY, only(cancel(id))));
        matcher.drain();
        assertUntouched(alice);
    }

    function test_ADelegateCannotWithdraw() public {
        vm.expectRevert(shortOf(usdc, 1, 0));
        withdraw(_key, usdc, 1);
        wallets.fund(_key, usdc, 1);
        vm.expectRevert(shortOf(usdc, 2, 1));
        withdraw(_key, usdc, 2);
        assertUntouched(alice);
    }

    function test_AGrantReachesNoOtherTraderAndCannotBePassedOn() public {
        _assertNoDelegate(bob, KEY);
        delegate(_key, bob, EXPIRY);
        _assertNoDelegate(alice, BOB_KEY);
    }

    function test_AGrantEndsAtItsExpiry() public {
        vm.warp(EXPIRY - 1);
        assertQueued(_order());
        vm.warp(EXPIRY);
        _assertNoDelegate(alice, KEY);
    }

    function test_ARevokedGrantEndsAtOnce() public {
        delegate(alice, _key, 0);
        vm.assertEq(gateway.getDelegateExpiry(alice, _key), 0);
        _assertNoDelegate(alice, KEY);
    }

    function test_GrantingAgainRevivesNoOldSignature() public {
        Bundle memory bundle = _order();
        delegate(alice, _key, 0);
        delegate(alice, _key, EXPIRY);
        _assertRevoked(bundle);

        bundle = _order();
        vm.warp(EXPIRY);
        delegate(alice, _key, EXPIRY + 100);
        _assertRevoked(bundle);
    }

    function test_ExtendingALiveGrantKeepsItsSignatures() public {
        Bundle memory bundle = _order();
        delegate(alice, _key, type(uint256).max);
        vm.warp(EXPIRY);
        assertQueued(bundle);
    }

    function testFuzz_EitherPartyRevokesWhatTheDelegateSigned(bool byTrader) public {
        Bundle memory bundle = _order();
        vm.prank(byTrader ? alice : _key);
        gateway.revokeAll();
        _assertRevoked(bundle);
    }

    function test_AGrantNeedsAnotherAddressAndAFutureExpiry() public {
        vm.expectRevert(InvalidDelegate.selector);
        delegate(alice, address(0), EXPIRY);
        vm.expectRevert(InvalidDelegate.selector);
        delegate(alice, alice, EXPIRY);
        vm.expectRevert(errorOf(InvalidExpiry.selector, START, START));
        delegate(alice, bob, START);
    }

    function _order() private returns (Bundle memory) {
        return signed(alice, KEY, only(buy(100e8, 1e8)));
    }

    function _assertRevoked(Bundle memory bundle) private {
        assertSkipped(bundle, errorOf(SignatureRevoked.selector, gateway.getEpoch(alice, _key)));
        assertQueued(_order());
    }

    function _assertNoDelegate(address trader, uint256 key) private {
        address signer = vm.addr(key);
        bytes memory refusal = abi.encodeWithSelector(NotDelegate.selector, trader, signer);
        assertSkipped(signed(trader, key, only(buy(100e8, 1e8))), refusal);
        vm.expectRevert(refusal);
        vm.prank(signer);
        gateway.submitFor(trader, only(buy(100e8, 1e8)));
    }
}
