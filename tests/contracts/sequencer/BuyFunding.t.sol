// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

/// @notice What a buy with a worst price must afford, and what it locks.
contract BuyFundingTest is Fixture {
    using InstructionBuilder for Instruction;

    function setUp() public override {
        super.setUp();
        run(alice, sell(100e8, 1e8));
    }

    function test_ItLocksForItsWorstPriceAndNoMore() public {
        queue(bob, marketBuy(2e8).worst(105e8));
        vm.assertEq(locked(bob, usdc), 210e6);
        queue(carol, marketBuy(2e8).worst(90e8));
        vm.assertEq(locked(carol, usdc), 180e6);
    }

    function test_ItFillsAtItsWorstPriceThoughTheBookWasCheaperAtEnqueue() public {
        queue(alice, move(1, 150e8));
        assertResult(run(bob, marketBuy(1e8).worst(150e8)), Result.Filled);
        assertTrades("1@150");
    }

    function test_WithNoAsksItFreezesNoMoreThanItsWorstPrice() public {
        run(alice, cancel(1));
        queue(bob, marketBuy(2e8).worst(105e8));
        vm.assertEq(locked(bob, usdc), 210e6);
    }

    function test_ItNeedAffordOnlyTheAsksThatItWouldTake() public {
        _leaveBob(100e6 - 1);
        vm.expectRevert(shortOf(usdc, 100e6, 100e6 - 1));
        queue(bob, marketBuy(1e8).worst(110e8));
        wallets.fund(bob, usdc, 1);
        assertResult(run(bob, marketBuy(1e8).worst(110e8)), Result.Filled);
    }

    function test_AnAskBeyondItsWorstPriceDoesNotMakeItUnaffordable() public {
        run(carol, sell(10_000_000e8, 0.0001e8));
        vm.expectRevert(shortOf(usdc, 10_000_100e6, USDC_FUNDS));
        queue(bob, marketBuy(2e8));
        uint256 id = queue(bob, marketBuy(2e8).worst(110e8));
        vm.assertEq(locked(bob, usdc), 220e6);
        matcher.drain();
        assertTrades("1@100");
        assertResult(id, Result.PriceBand);
    }

    function test_AnAskBeyondItsWorstPriceDoesNotMakeItTooLarge() public {
        run(carol, sell(10_000_000e8, 0.0001e8));
        sequencer.setNotionalLimits(PAIR, 1e8, 200e8);
        queue(bob, marketBuy(2e8).worst(110e8));
        vm.expectRevert(errorOf(AboveMaxNotional.selector, 300e8, 200e8));
        queue(bob, marketBuy(3e8).worst(110e8));
    }

    function test_AWorstPriceDoesNotMakeItTooSmall() public {
        assertResult(run(bob, marketBuy(0.01e8).worst(50e8)), Result.PriceBand);
        vm.expectRevert(errorOf(BelowMinNotional.selector, 0.99e8, 1e8));
        queue(bob, marketBuy(0.0099e8).worst(200e8));
    }

    function test_ItLocksNoMoreThanTheMaximumNotionalForADistantWorstPrice() public {
        sequencer.setNotionalLimits(PAIR, 1e8, 500e8);
        queue(bob, marketBuy(1e8).worst(1000e8));
        vm.assertEq(locked(bob, usdc), 500e6);
    }

    function test_AnyPriceFreezesNoBalance() public {
        queue(bob, marketBuy(1e8).worst(MAX_PRICE));
        vm.assertEq(locked(bob, usdc), 110e6);
        queue(carol, marketBuy(1e8).stopAt(200e8).worst(MAX_PRICE));
        vm.assertEq(locked(carol, usdc), 220e6);
    }

    function test_ANamedBudgetIsFundedUpToTheWorstPrice() public {
        queue(bob, buy(120e8, 1e8).typed(Action.Market).worst(105e8));
        queue(carol, buy(102e8, 1e8).typed(Action.Market).worst(105e8));
        vm.assertEq(list(locked(bob, usdc), locked(carol, usdc)), list(105e6, 102e6));
    }

    function test_AStopNeedAffordOnlyItsStopPrice() public {
        _leaveBob(200e6);
        vm.expectRevert(shortOf(usdc, 201e6, 200e6));
        queue(bob, marketBuy(1e8).stopAt(201e8));
        queue(bob, marketBuy(1e8).stopAt(200e8));
        vm.assertEq(locked(bob, usdc), 200e6);
    }

    /// @dev Without a worst price, these types are admitted by the rule of the version 1 contracts.
    function testFuzz_ABuyThatIsAdmittedWithoutAWorstPriceIsAdmittedWithAny(uint256 seed) public {
        if (_draw(seed, 0, 4) == 0) run(alice, cancel(1));
        else wallets.ladder(alice, sell(400e8, 0.5e8), _draw(seed, 1, 20), 15e8);
        matcher.drain();
        Instruction memory order = marketBuy((1 + _draw(seed, 2, 500)) * 0.01e8);
        if (_draw(seed, 3, 3) == 0) order.top(1 + _draw(seed, 4, 20));
        else if (_draw(seed, 4, 2) == 0) order.typed(Action.Opponent);
        if (_draw(seed, 5, 4) == 0) order.price = 150e8;

        // The limits and the balance are made just enough for the plain order.
        uint256 cost = _leastToAfford(order);
        _leaveBob(cost);
        if (book.getBestPrice(PAIR, true) != 0) sequencer.setNotionalLimits(PAIR, cost * 100, cost * 100);
        uint256 snapshot = vm.snapshotState();
        queue(bob, order);
        vm.revertToStateAndDelete(snapshot);

        uint256 worst = (1 + _draw(seed, 6, 50_000)) * 0.01e8;
        queue(bob, order.worst(worst));
        vm.assertLe(locked(bob, usdc), order.amount * worst / 1e10);
        matcher.drain();
        assertSettled();
    }

    /// @dev A wallet with no funds is told what it needs.
    function _leastToAfford(Instruction memory order) private returns (uint256 needed) {
        try wallets.submit(stranger, order) {
            revert("it needed no funds");
        } catch (bytes memory reason) {
            assembly ("memory-safe") {
                needed := mload(add(reason, 68))
            }
            vm.assertEq(reason, shortOf(usdc, needed, 0));
        }
    }

    function _leaveBob(uint256 amount) private {
        withdraw(bob, usdc, USDC_FUNDS - amount);
    }

    function _draw(uint256 seed, uint256 index, uint256 bound) private pure returns (uint256) {
        return uint256(keccak256(abi.encode(seed, index))) % bound;
    }
}
