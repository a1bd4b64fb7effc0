// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IAccount} from "../../../contracts/interfaces/IAccount.sol";
import {ISequencer} from "../../../contracts/interfaces/ISequencer.sol";
import {Instruction, InstructionV2} from "../../../contracts/interfaces/Types.sol";
import {IToken} from "./Interfaces.sol";
import {vm} from "./Vm.sol";

/// @notice Funds wallets and queues orders by the hundred.
/// @dev A ladder starts at its worst price and moves by `step` towards the best, so no order of it needs a hint.
contract Wallets {
    ISequencer private immutable SEQUENCER;
    IAccount private immutable VAULT;
    uint256 private _lastKey = 1000;

    constructor(ISequencer sequencer, IAccount vault) {
        (SEQUENCER, VAULT) = (sequencer, vault);
    }

    /// @notice Mints `amount` for `user`, and deposits it.
    function fund(address user, IToken token, uint256 amount) public {
        token.mint(user, amount);
        vm.prank(user);
        token.approve(address(VAULT), amount);
        vm.prank(user);
        VAULT.deposit(address(token), amount);
    }

    /// @notice Queues `count` copies of `order` as `user`, each `step` better in price than the last.
    function ladder(address user, Instruction memory order, uint256 count, uint256 step)
        external
        returns (uint256 firstId)
    {
        (, firstId) = SEQUENCER.getQueueBounds();
        for (uint256 i = 0; i < count; ++i) {
            this.submit(user, order);
            if (i + 1 < count) _advance(order, step);
        }
    }

    /// @notice Each order comes from a new wallet that holds only `token`, so a fill pays into an untouched slot.
    function ladderOfStrangers(IToken token, Instruction memory order, uint256 count, uint256 step)
        external
        returns (uint256 firstId)
    {
        (, firstId) = SEQUENCER.getQueueBounds();
        uint256 amount = 10_000 * 10 ** token.decimals();
        for (uint256 i = 0; i < count; ++i) {
            address user = vm.addr(++_lastKey);
            this.fund(user, token, amount);
            this.submit(user, order);
            if (i + 1 < count) _advance(order, step);
        }
    }

    /// @notice Queues `instruction` as each of the last `count` wallets that `ladderOfStrangers` made.
    function submitAsStrangers(Instruction memory instruction, uint256 count) external {
        for (uint256 i = 0; i < count; ++i) {
            this.submit(vm.addr(_lastKey - i), instruction);
        }
    }

    /// @notice Queues one instruction as `user`.
    /// @dev Called externally from the loops, so that each round's memory is freed.
    function submit(address user, Instruction memory instruction) external returns (uint256 id) {
        Instruction[] memory instructions = new Instruction[](1);
        instructions[0] = instruction;
        vm.prank(user);
        return SEQUENCER.submit(instructions);
    }

    function submitV2(address user, InstructionV2 memory instruction) external returns (uint256 id) {
        InstructionV2[] memory instructions = new InstructionV2[](1);
        instructions[0] = instruction;
        vm.prank(user);
        return SEQUENCER.submitV2(instructions);
    }

    function _advance(Instruction memory order, uint256 step) private pure {
        if (order.stopPrice != 0) order.stopPrice = order.isAsk ? order.stopPrice + step : order.stopPrice - step;
        else order.price = order.isAsk ? order.price - step : order.price + step;
    }
}
