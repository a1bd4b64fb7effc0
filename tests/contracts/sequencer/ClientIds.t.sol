// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {Fixture} from "../support/Fixture.sol";
import {InstructionBuilder} from "../support/Instructions.sol";
import {vm} from "../support/Vm.sol";

contract ClientIdsTest is Fixture {
    using InstructionBuilder for Instruction;

    uint256 private constant NAME = type(uint256).max;

    function test_AClientIdNamesAnOrderForEveryAmendment() public {
        uint256 id = queue(alice, buy(100e8, 3e8).named(NAME));
        vm.assertEq(sequencer.getOrderIdByClientId(alice, NAME), id);
        queue(alice, reduce(0, 1e8).named(NAME));
        run(alice, move(0, 99e8).named(NAME));
        assertBook("2@99", "");
        run(alice, cancel(0).named(NAME));
        assertUntouched(alice);
    }

    function test_AClientIdIsTakenUntilItsOrderFinishes() public {
        uint256 id = queue(alice, buy(100e8, 1e8).named(NAME));
        vm.expectRevert(errorOf(ClientIdInUse.selector, NAME, id));
        queue(alice, sell(200e8, 1e8).named(NAME));
        matcher.drain();
        vm.expectRevert(errorOf(ClientIdInUse.selector, NAME, id));
        queue(alice, sell(200e8, 1e8).named(NAME));

        run(bob, sell(100e8, 1e8));
        assertResult(run(alice, cancel(0).named(NAME)), Result.NotOpen);
        uint256 heir = queue(alice, sell(200e8, 1e8).named(NAME));
        vm.assertEq(sequencer.getOrderIdByClientId(alice, NAME), heir);
    }

    function test_EachTraderHasTheirOwnClientIds() public {
        queue(alice, buy(100e8, 1e8).named(7));
        vm.expectRevert(errorOf(UnknownClientId.selector, 7));
        queue(bob, cancel(0).named(7));
        queue(bob, buy(99e8, 1e8).named(7));
        run(bob, cancel(0).named(7));
        assertBook("1@100", "");
    }
}
