// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ISequencer} from "../../../contracts/interfaces/ISequencer.sol";
import {Action, Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {Request} from "../../../contracts/types/Request.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {Log, vm} from "../support/Vm.sol";

/// @notice A stop-market order that names no worst price trades at most 10% beyond its stop price.
contract StopSlippageTest is Fixture {
    using InstructionBuilder for Instruction;

    function test_TheDefaultIsRoundedToATickInTheTradersFavour() public {
        uint256 sale = queue(bob, marketSell(1e8).stopAt(100.05e8));
        uint256 purchase = queue(bob, marketBuy(1e8).stopAt(100.05e8));
        vm.assertEq(lens.getWorstPrices(list(sale, purchase)), list(90.05e8, 110.05e8));
    }

    function test_TheDefaultStaysAPriceAtBothEndsOfTheRange() public {
        wallets.fund(bob, usdc, 2_000_000e6);
        uint256 sale = queue(bob, marketSell(100e8).stopAt(0.01e8));
        uint256 purchase = queue(bob, marketBuy(0.0001e8).stopAt(MAX_PRICE));
        vm.assertEq(lens.getWorstPrices(list(sale, purchase)), list(0.01e8, MAX_PRICE));
    }

    function test_ABuysPriceStaysItsBudgetAndIsItsWorstPriceIfThatIsFurther() public {
        uint256 further = queue(bob, buy(120e8, 1e8).typed(Action.Market).stopAt(100e8));
        uint256 nearer = queue(carol, buy(105e8, 1e8).typed(Action.Market).stopAt(100e8));
        vm.assertEq(lens.getWorstPrices(list(further, nearer)), list(120e8, 110e8));
        vm.assertEq(list(locked(bob, usdc), locked(carol, usdc)), list(120e6, 105e6));
    }

    function test_TheWorstPriceIsLoggedJustBeforeTheRequest() public {
        vm.recordLogs();
        uint256 id = queue(bob, marketSell(1e8).stopAt(100e8));
        Log[] memory logs = vm.getRecordedLogs();
        vm.assertEq(logs.length, 2);
        vm.assertEq(logs[0].topics[0], ISequencer.WorstPriceSet.selector);
        vm.assertEq(list(uint256(logs[0].topics[1]), abi.decode(logs[0].data, (uint256))), list(id, 90e8));
        vm.assertEq(logs[1].topics[0], ISequencer.RequestQueued.selector);
        vm.assertEq(Request.unwrap(sequencer.getRequest(id)) & 128, 128);
    }

    function test_ASellDoesNotFollowTheBandDownToAHostileBid() public {
        sequencer.setPriceBand(PAIR, 200);
        uint256 id = queue(bob, marketSell(100e8).stopAt(100e8));
        queue(carol, buy(0.01e8, 100e8));
        trade(100e8);
        assertTrades("1@100");
        assertResult(id, Result.PriceBand);
        assertUntouched(bob);
    }

    function test_TheOwnersFeedCanCostASellerTenPercentAndNoMore() public {
        wallets.fund(address(this), usdc, 20_000e6);
        uint256 id = queue(bob, marketSell(100e8).stopAt(100e8));
        queue(address(this), buy(89.99e8, 100e8));
        queue(address(this), buy(90e8, 1e8));
        useOracle(1e8);
        assertTrades("1@90");
        assertResult(id, Result.PriceBand);
        vm.assertEq(available(bob, weth), WETH_FUNDS - 1e18);
    }

    function test_TheOwnersFeedCanCostABuyerTenPercentAndNoMore() public {
        wallets.fund(address(this), weth, 101e18);
        uint256 id = queue(bob, marketBuy(100e8).stopAt(100e8));
        queue(address(this), sell(110.01e8, 100e8));
        queue(address(this), sell(110e8, 1e8));
        useOracle(1_000_000e8);
        assertTrades("1@110");
        assertResult(id, Result.PriceBand);
        vm.assertEq(available(bob, usdc), USDC_FUNDS - 110e6);
    }

    function test_TheDefaultHoldsForAStopThatFiresOnArrivalOrWasReduced() public {
        queue(carol, buy(89.99e8, 5e8));
        uint256 reduced = queue(bob, marketSell(3e8).stopAt(100e8));
        queue(bob, reduce(reduced, 1e8));
        trade(95e8);
        assertResult(reduced, Result.PriceBand);
        assertResult(run(bob, marketSell(1e8).stopAt(100e8)), Result.PriceBand);
        assertUntouched(bob);
    }

    function test_ANamedWorstPriceMayBeFurtherThanTheDefault() public {
        queue(carol, buy(1e8, 1e8));
        queue(bob, marketSell(1e8).stopAt(100e8).worst(0.01e8));
        trade(100e8);
        assertTrades("1@100 1@1");
    }
}
