// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IListing} from "../../contracts/interfaces/IListing.sol";
import {IWiredAccount, IWiredOrderBook, IWiredSequencer} from "../../contracts/interfaces/IWiring.sol";
import {Instruction, MarketTerms} from "../../contracts/interfaces/Types.sol";
import {Request} from "../../contracts/types/Request.sol";
import {Rules} from "../../contracts/types/Rules.sol";
import {Schedule} from "../../contracts/types/Schedule.sol";
import {Spec} from "../../contracts/types/Spec.sol";
import {Fixture} from "./support/Fixture.sol";
import {PAIR, InstructionBuilder} from "./support/Instructions.sol";
import {IOwned} from "./support/Interfaces.sol";
import {vm} from "./support/Vm.sol";

contract WiringTest is Fixture {
    using InstructionBuilder for Instruction;

    function test_EachContractFitsTheSizeLimit() public view {
        address[5] memory all = [address(sequencer), address(book), address(vault), address(gateway), address(lens)];
        for (uint256 i = 0; i < all.length; ++i) {
            vm.assertGt(all[i].code.length, 0);
            vm.assertLt(all[i].code.length, 24_576);
        }
    }

    function test_NobodyButTheOwnerCanCallTheOneTimeSettersFirst() public {
        deployUnwired();
        vm.startPrank(stranger);
        _assertSettersRefuse(address(weth), errorOf(IOwned.OwnableUnauthorizedAccount.selector, stranger));
    }

    function test_SettersWorkOnce() public {
        _assertSettersRefuse(address(weth), errorOf(AlreadyWired.selector));
    }

    function test_SettersRefuseAnAddressWithoutCode() public {
        deployUnwired();
        _assertSettersRefuse(address(0), errorOf(NotAContract.selector, address(0)));
        _assertSettersRefuse(stranger, errorOf(NotAContract.selector, stranger));
    }

    function test_NoMarketBeforeTheWiring() public {
        deployUnwired();
        vm.expectRevert(NotWired.selector);
        vault.registerTradingPair(PAIR, address(weth), address(usdc));
    }

    function test_OwnershipPassesInTwoSteps() public {
        IOwned[3] memory all = [IOwned(address(sequencer)), IOwned(address(book)), IOwned(address(vault))];
        for (uint256 i = 0; i < all.length; ++i) {
            all[i].transferOwnership(alice);
            vm.assertEq(all[i].owner(), address(this));
            vm.expectRevert(errorOf(IOwned.OwnableUnauthorizedAccount.selector, bob));
            vm.prank(bob);
            all[i].acceptOwnership();
            vm.prank(alice);
            all[i].acceptOwnership();
            vm.assertEq(all[i].owner(), alice);
        }
    }

    function test_NoOwnerCanResign() public {
        IOwned[3] memory all = [IOwned(address(sequencer)), IOwned(address(book)), IOwned(address(vault))];
        for (uint256 i = 0; i < all.length; ++i) {
            vm.expectRevert(OwnerRequired.selector);
            all[i].renounceOwnership();
            vm.assertEq(all[i].owner(), address(this));
        }
    }

    function test_TheContractsSayTheirVersion() public view {
        vm.assertEq(sequencer.version(), 3);
    }

    function test_OnlyTheOwnerChangesMarketsOrTakesFees() public {
        bytes memory refusal = errorOf(IOwned.OwnableUnauthorizedAccount.selector, alice);
        vm.startPrank(alice);
        vm.expectRevert(refusal);
        vault.registerTradingPair(bytes32(uint256(2)), address(usdc), address(weth));
        vm.expectRevert(refusal);
        vault.registerMarket("USDC/WETH", address(usdc), address(weth), terms(1e6, 0));
        vm.expectRevert(refusal);
        vault.withdrawFees(address(usdc), alice, 1);
        MarketTerms memory none;
        vm.expectRevert(refusal);
        IListing(address(vault)).registerMarketV2("USDC/WETH", address(usdc), address(weth), terms(1e6, 0), none);
        vm.expectRevert(refusal);
        sequencer.setFees(PAIR, 0, 0, 0);
        vm.expectRevert(refusal);
        sequencer.setPriceBand(PAIR, 1);
        vm.expectRevert(refusal);
        sequencer.setOracle(PAIR, address(0), 0);
        vm.expectRevert(refusal);
        sequencer.setNotionalLimits(PAIR, 0, 0);
        vm.expectRevert(refusal);
        sequencer.setCancelOnly(PAIR, true);
        vm.expectRevert(refusal);
        sequencer.setUptimeFeed(address(0), 0);
    }

    function test_NotEvenTheOwnerMakesTheCallsBetweenContracts() public {
        uint256 id = queue(alice, buy(100e8, 1e8));
        bytes memory refusal = errorOf(Unauthorized.selector, address(this));
        vm.expectRevert(refusal);
        sequencer.popOrder(id);
        vm.expectRevert(refusal);
        IWiredSequencer(address(sequencer)).submitAs(alice, cancel(id));
        vm.expectRevert(refusal);
        IWiredSequencer(address(sequencer)).addMarket(PAIR, Spec.wrap(1), Rules.wrap(0), 0, 0);
        vm.expectRevert(refusal);
        IWiredOrderBook(address(book)).addMarket(PAIR, Spec.wrap(1), Rules.wrap(0));
        vm.expectRevert(refusal);
        IWiredOrderBook(address(book)).addTrader(1, address(this));
        vm.expectRevert(refusal);
        IWiredSequencer(address(sequencer)).submitAsV2(alice, cancel(id).worst(0));
        vm.expectRevert(refusal);
        IWiredSequencer(address(sequencer)).holdRequests();
        vm.expectRevert(refusal);
        IWiredSequencer(address(sequencer)).setSchedule(PAIR, Schedule.wrap(1));
        vm.expectRevert(refusal);
        IWiredSequencer(address(sequencer)).endAuctions(PAIR);
        vm.expectRevert(refusal);
        IWiredOrderBook(address(book)).setSchedule(1, Schedule.wrap(1));
        vm.expectRevert(refusal);
        IWiredSequencer(address(sequencer)).processHeld(1, 0, noHints(), alice);
        vm.expectRevert(refusal);
        IWiredOrderBook(address(book)).setWorstPrice(id, 1);
        vm.expectRevert(refusal);
        IWiredOrderBook(address(book)).setTopUp(id, 1);
        vm.expectRevert(refusal);
        IWiredAccount(address(vault)).enrolFor(stranger);
        vm.expectRevert(refusal);
        IWiredOrderBook(address(book))
            .processGiven(new Request[](1), noHints(), id, id, 1, alice, IWiredAccount(address(vault)), Spec.wrap(0));
        vm.expectRevert(refusal);
        IWiredAccount(address(vault)).lock(alice, 1, 1, 1, 1);
        vm.expectRevert(refusal);
        IWiredAccount(address(vault)).settle(list(1, 1));
        vm.expectRevert(refusal);
        IWiredAccount(address(vault)).reward(address(this), 1, 1);
    }

    function _assertSettersRefuse(address target, bytes memory refusal) private {
        vm.expectRevert(refusal);
        sequencer.setOrderBook(target);
        vm.expectRevert(refusal);
        sequencer.setAccount(target);
        vm.expectRevert(refusal);
        book.setSequencer(target);
        vm.expectRevert(refusal);
        book.setAccount(target);
        vm.expectRevert(refusal);
        vault.setSequencer(target);
        vm.expectRevert(refusal);
        vault.setOrderBook(target);
    }

    function test_NoMarketOpensUntilTheBookNamesTheSameSequencer() public {
        deployUnwired();
        sequencer.setOrderBook(address(book));
        sequencer.setAccount(address(vault));
        book.setAccount(address(vault));
        vault.setSequencer(address(sequencer));
        vault.setOrderBook(address(book));
        vm.expectRevert(errorOf(NotWired.selector));
        vault.registerTradingPair(PAIR, address(weth), address(usdc));

        book.setSequencer(address(weth));
        vm.expectRevert(errorOf(NotWired.selector));
        vault.registerTradingPair(PAIR, address(weth), address(usdc));
    }
}
