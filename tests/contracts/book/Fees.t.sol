// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Instruction} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {IToken} from "../support/Interfaces.sol";
import {vm} from "../support/Vm.sol";

contract FeesTest is Fixture {
    using InstructionBuilder for Instruction;

    function test_FeesComeOutOfWhatEachSideReceivesWhenTheTakerBuys() public {
        queue(alice, sell(2000e8, 1e8));
        run(bob, buy(2000e8, 1e8));
        vm.assertEq(list(available(alice, weth), available(alice, usdc)), list(999e18, USDC_FUNDS + 1999e6));
        vm.assertEq(list(available(bob, weth), available(bob, usdc)), list(1000.999e18, USDC_FUNDS - 2000e6));
        vm.assertEq(list(fees(weth), fees(usdc)), list(0.001e18, 1e6));
    }

    function test_FeesComeOutOfWhatEachSideReceivesWhenTheTakerSells() public {
        queue(alice, buy(2000e8, 1e8));
        run(bob, sell(2000e8, 1e8));
        vm.assertEq(list(available(alice, weth), available(alice, usdc)), list(1000.9995e18, USDC_FUNDS - 2000e6));
        vm.assertEq(list(available(bob, weth), available(bob, usdc)), list(999e18, USDC_FUNDS + 1998e6));
        vm.assertEq(list(fees(weth), fees(usdc)), list(0.0005e18, 2e6));
    }

    function test_FeesRoundUp() public {
        // The notional is 1,000,100 units: 5 bps are 500.05 and 10 bps 1,000.1.
        queue(alice, sell(100.01e8, 0.01e8));
        run(bob, buy(100.01e8, 0.01e8));
        vm.assertEq(fees(usdc), 501);
        queue(alice, buy(100.01e8, 0.01e8));
        run(bob, sell(100.01e8, 0.01e8));
        vm.assertEq(fees(usdc), 501 + 1001);
    }

    function test_AFeeRoundsDownWhereRoundingUpWouldPassOnePercentOfItsFill() public {
        for (uint256 side = 0; side < 2; ++side) {
            bool asMaker = side == 0;
            vm.assertEq(list(_feeOn(1, 1, asMaker), _feeOn(99, 1, asMaker), _feeOn(100, 1, asMaker)), list(0, 0, 1));
            vm.assertEq(_feeOn(199, 100, asMaker), 1);
            vm.assertEq(list(_feeOn(199, 60, asMaker), _feeOn(200, 60, asMaker)), list(1, 2));
        }
    }

    function testFuzz_NoFeePassesOnePercentOfItsFill(uint256 units, uint256 bps, bool asMaker) public {
        (units, bps) = (1 + units % 1000, bps % 101);
        uint256 fee = _feeOn(units, bps, asMaker);
        vm.assertLe(fee * 100, units);
        vm.assertGe(fee, units * bps / 10_000);
    }

    function testFuzz_SplittingAnOrderGainsNothing(uint16 ticks, uint16 firstLots, uint16 secondLots, bool rebate)
        public
    {
        if (rebate) sequencer.setFees(PAIR, -3, 7, 0);
        sequencer.setNotionalLimits(PAIR, 0, 0);
        // From 1.00 up a lot is worth 100 units or more, so no fee is rounded down to stay within the cap.
        uint256 price = (uint256(ticks) + 100) * 0.01e8;
        (uint256 first, uint256 second) = ((uint256(firstLots) + 1) * 1e4, (uint256(secondLots) + 1) * 1e4);
        queue(alice, buy(price, 2 * (first + second)));
        run(bob, sell(price, first + second));
        uint256 wholeFees = fees(usdc);
        queue(carol, sell(price, first));
        run(carol, sell(price, second));
        vm.assertLe(available(carol, usdc), available(bob, usdc));
        // A rebate that rounded up would let the two sides together take from the house.
        vm.assertGe(fees(usdc) - wholeFees, wholeFees - 1);
        assertSettled();
    }

    function test_ARebateIsPaidOutOfTheTakersFeeAndRoundsDown() public {
        sequencer.setFees(PAIR, -2, 10, 0);
        queue(alice, buy(100.01e8, 0.01e8));
        run(bob, sell(100.01e8, 0.01e8));
        vm.assertEq(available(alice, weth), WETH_FUNDS + 0.01e18);
        vm.assertEq(available(alice, usdc), USDC_FUNDS - 1_000_100 + 200);
        vm.assertEq(available(bob, usdc), USDC_FUNDS + 1_000_100 - 1001);
        vm.assertEq(list(fees(weth), fees(usdc)), list(0, 801));
        assertSettled();
    }

    function test_AFeeChangeTakesEffectAtItsPlaceInTheQueue() public {
        queue(alice, buy(100e8, 2e8));
        queue(bob, sell(100e8, 1e8));
        sequencer.setFees(PAIR, 0, 100, 0);
        run(carol, sell(100e8, 1e8));
        vm.assertEq(available(bob, usdc), USDC_FUNDS + 99.9e6);
        vm.assertEq(available(carol, usdc), USDC_FUNDS + 99e6);
        vm.assertEq(fees(weth), 0.0005e18);
    }

    function test_FeesAndTheBandDoNotOverwriteEachOtherWhileQueued() public {
        sequencer.setFees(PAIR, -1, 2, 3);
        sequencer.setPriceBand(PAIR, 4);
        matcher.drain();
        vm.assertEq(lens.getMarkets()[0].params.makerFeeBps, -1);
        sequencer.setFees(PAIR, 100, 100, 10_000);
        matcher.drain();
        vm.assertEq(lens.getMarkets()[0].params.bandBps, 4);
    }

    function test_FeesAreCapped() public {
        vm.expectRevert(errorOf(FeeAboveCap.selector, 100));
        sequencer.setFees(PAIR, 101, 10, 0);
        vm.expectRevert(errorOf(FeeAboveCap.selector, 100));
        sequencer.setFees(PAIR, 5, 101, 0);
        vm.expectRevert(errorOf(RebateAboveTakerFee.selector, 10));
        sequencer.setFees(PAIR, -11, 10, 0);
        vm.expectRevert(errorOf(RebateAboveTakerFee.selector, 10));
        sequencer.setFees(PAIR, type(int256).min, 10, 0);
        vm.expectRevert(errorOf(ShareTooLarge.selector, 10_000));
        sequencer.setFees(PAIR, 5, 10, 10_001);
    }

    function test_WhoeverProcessesEarnsTheShareOfNetFees() public {
        sequencer.setFees(PAIR, -2, 10, 2500);
        queue(alice, buy(1000e8, 1e8));
        queue(bob, sell(1000e8, 1e8));
        vm.startPrank(stranger);
        book.batchProcessRequests(list(1, 2, 3), list(0, 0, 0), list(0, 0, 0));
        vm.assertEq(list(vault.getReward(stranger, address(usdc)), fees(usdc)), list(0.2e6, 0.6e6));
        assertSettled();

        vm.assertEq(vault.claimReward(address(usdc)), 0.2e6);
        vm.assertEq(usdc.balanceOf(stranger), 0.2e6);
        vm.expectRevert(ZeroAmount.selector);
        vault.claimReward(address(usdc));
        assertSettled();
    }

    function test_ANewShareDoesNotReachBackWithinABatch() public {
        queue(alice, buy(1000e8, 3e8));
        queue(bob, sell(1000e8, 1e8));
        sequencer.setFees(PAIR, 5, 10, 10_000);
        queue(bob, sell(1000e8, 2e8));
        book.processQueue(1, new uint256[](4), stranger);
        vm.assertEq(list(vault.getReward(stranger, address(usdc)), fees(usdc)), list(2e6, 1e6));
    }

    function test_TheOwnerWithdrawsFeesAndNothingElse() public {
        sequencer.setFees(PAIR, 5, 10, 5000);
        queue(alice, buy(1000e8, 1e8));
        run(bob, sell(1000e8, 1e8));
        vm.expectRevert(shortOf(usdc, 0.5e6 + 1, 0.5e6));
        vault.withdrawFees(address(usdc), stranger, 0.5e6 + 1);
        vm.expectRevert(InvalidRecipient.selector);
        vault.withdrawFees(address(usdc), address(vault), 1);
        vault.withdrawFees(address(usdc), stranger, 0.5e6);
        vm.assertEq(list(usdc.balanceOf(stranger), fees(usdc)), list(0.5e6, 0));
        assertSettled();
    }

    function test_AWalletThatNeverDepositedCannotWithdrawTheFees() public {
        queue(alice, buy(1000e8, 1e8));
        run(bob, sell(1000e8, 1e8));
        vm.assertEq(available(stranger, usdc), 0);
        vm.expectRevert(shortOf(usdc, 1, 0));
        withdraw(stranger, usdc, 1);
    }

    /// @dev What Bob pays on one fill of a token that has no decimals.
    function _feeOn(uint256 units, uint256 bps, bool asMaker) private returns (uint256 fee) {
        IToken gem = newToken(0);
        bytes32 pair = newMarket(gem, usdc);
        sequencer.setFees(pair, SafeCast.toInt256(bps), bps, 0);
        wallets.fund(alice, gem, units);
        if (asMaker) queue(bob, buy(1e8, units * 1e8).on(pair));
        run(alice, sell(1e8, units * 1e8).on(pair));
        if (!asMaker) run(bob, buy(1e8, units * 1e8).on(pair));
        fee = units - available(bob, gem);
        vm.assertEq(fees(gem), fee);
    }
}
