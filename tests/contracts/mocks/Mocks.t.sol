// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {PRBTest} from "@prb/test/PRBTest.sol";
import {MockFeed} from "../../../contracts/mocks/MockFeed.sol";
import {SandboxOnly} from "../../../contracts/mocks/SandboxOnly.sol";
import {TestToken} from "../../../contracts/mocks/TestToken.sol";
import {BlacklistToken} from "./BlacklistToken.sol";
import {CallbackToken} from "./CallbackToken.sol";
import {ContractWallet} from "./ContractWallet.sol";
import {FalseReturnToken} from "./FalseReturnToken.sol";
import {FeeOnTransferToken} from "./FeeOnTransferToken.sol";
import {NoReturnToken} from "./NoReturnToken.sol";

/// @notice A mock that did not misbehave would let the vault's tests pass for nothing.
contract MocksTest is PRBTest {
    address private constant BOB = address(0xB0B);

    function test_TokenAndFeedWorkOnTheSandboxOnly() public {
        TestToken token = new TestToken("USD Coin", "USDC", 6);
        MockFeed feed = new MockFeed(8, 2000e8);
        token.mint(BOB, 5);
        assertEq(token.balanceOf(BOB), 5);

        vm.chainId(1);
        bytes memory refusal = abi.encodeWithSelector(SandboxOnly.NotSandbox.selector, 1);
        vm.expectRevert(refusal);
        token.mint(BOB, 5);
        vm.expectRevert(refusal);
        feed.setAnswer(1);
    }

    function test_FeedGoesStaleAndDown() public {
        MockFeed feed = new MockFeed(8, 2000e8);
        feed.setAnswer(-1);
        feed.setUpdatedAt(77);
        (uint80 round, int256 answer,, uint256 updatedAt,) = feed.latestRoundData();
        assertTrue(round == 2 && answer == -1 && updatedAt == 77);

        feed.setReverting(true);
        vm.expectRevert(MockFeed.FeedDown.selector);
        feed.latestRoundData();
    }

    function test_NoReturnTokenReturnsNothing() public {
        NoReturnToken token = new NoReturnToken(6);
        token.mint(address(this), 5);
        (bool ok, bytes memory returned) = address(token).call(abi.encodeCall(token.transfer, (BOB, 5)));
        assertTrue(ok && returned.length == 0);
        assertEq(token.balanceOf(BOB), 5);
    }

    function test_FalseReturnTokenMovesNothing() public {
        FalseReturnToken token = new FalseReturnToken(6);
        token.mint(address(this), 5);
        token.setFailing(true);
        assertFalse(token.transfer(BOB, 5));
        assertEq(token.balanceOf(BOB), 0);
    }

    function test_FeeTokenDeliversLess() public {
        FeeOnTransferToken token = new FeeOnTransferToken(6, 100);
        token.mint(address(this), 1000);
        assertTrue(token.transfer(BOB, 1000));
        assertEq(token.balanceOf(BOB), 990);
    }

    function testFuzz_CallbackRunsOnceInsideTheTransfer(bool beforeBalancesMove) public {
        CallbackToken token = new CallbackToken(6);
        token.setCallback(address(token), abi.encodeCall(token.balanceOf, (BOB)), beforeBalancesMove);
        token.mint(address(this), 10);
        assertTrue(token.transfer(BOB, 5));
        assertTrue(token.transfer(BOB, 5));
        assertEq(token.callbacks(), 1);
        assertEq(abi.decode(token.callbackResult(), (uint256)), beforeBalancesMove ? 0 : 5);
    }

    function test_BlacklistedAddressCannotReceive() public {
        BlacklistToken token = new BlacklistToken(6);
        token.mint(address(this), 5);
        token.setBlacklisted(BOB, true);
        vm.expectRevert(abi.encodeWithSelector(BlacklistToken.Blacklisted.selector, BOB));
        assertFalse(token.transfer(BOB, 5));
    }

    function test_WalletAcceptsOnlyWhatItsOwnerSigned() public {
        ContractWallet wallet = new ContractWallet(vm.addr(1));
        (uint8 v, bytes32 r, bytes32 s) = vm.sign(1, "signed");
        assertTrue(wallet.isValidSignature("signed", abi.encodePacked(r, s, v)) == 0x1626ba7e);
        assertTrue(wallet.isValidSignature("other", abi.encodePacked(r, s, v)) != 0x1626ba7e);
    }
}
