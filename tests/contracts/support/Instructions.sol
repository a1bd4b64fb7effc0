// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, Instruction, InstructionV2, Stp} from "../../../contracts/interfaces/Types.sol";

bytes32 constant PAIR = keccak256("WETH/USDC");

/// @notice Builds instructions, on WETH/USDC unless told otherwise: `buy(100e8, 1e8).typed(Action.Ioc)`.
/// @dev Each refinement changes its instruction in place.
abstract contract Instructions {
    function buy(uint256 price, uint256 amount) internal pure returns (Instruction memory order) {
        (order.pair, order.price, order.amount) = (PAIR, price, amount);
    }

    function sell(uint256 price, uint256 amount) internal pure returns (Instruction memory order) {
        order = buy(price, amount);
        order.isAsk = true;
    }

    function marketBuy(uint256 amount) internal pure returns (Instruction memory) {
        return InstructionBuilder.typed(buy(0, amount), Action.Market);
    }

    function marketSell(uint256 amount) internal pure returns (Instruction memory) {
        return InstructionBuilder.typed(sell(0, amount), Action.Market);
    }

    function spend(uint256 budget) internal pure returns (Instruction memory) {
        return InstructionBuilder.typed(buy(0, budget), Action.MarketBudget);
    }

    function cancel(uint256 id) internal pure returns (Instruction memory change) {
        (change.action, change.orderId) = (Action.Cancel, id);
    }

    function reduce(uint256 id, uint256 amount) internal pure returns (Instruction memory change) {
        (change.action, change.orderId, change.amount) = (Action.Reduce, id, amount);
    }

    function move(uint256 id, uint256 price) internal pure returns (Instruction memory change) {
        (change.action, change.orderId, change.price) = (Action.Move, id, price);
    }

    /// @notice Replaces a bid. `ofAsk()` makes it an ask's.
    function replace(uint256 id, uint256 price, int256 change) internal pure returns (Instruction memory item) {
        (item.action, item.pair, item.orderId, item.price) = (Action.Replace, PAIR, id, price);
        // forge-lint: disable-next-line(unsafe-typecast)
        item.amount = uint256(change); // Two's complement.
    }

    function voidAll() internal pure returns (Instruction memory item) {
        item.action = Action.VoidAll;
    }

    function cancelAfter(uint256 deadline) internal pure returns (Instruction memory item) {
        (item.action, item.expiry) = (Action.CancelAfter, deadline);
    }

    function only(Instruction memory instruction) internal pure returns (Instruction[] memory list) {
        list = new Instruction[](1);
        list[0] = instruction;
    }

    function only(InstructionV2 memory instruction) internal pure returns (InstructionV2[] memory list) {
        list = new InstructionV2[](1);
        list[0] = instruction;
    }
}

library InstructionBuilder {
    function typed(Instruction memory self, Action action) internal pure returns (Instruction memory) {
        self.action = action;
        return self;
    }

    function on(Instruction memory self, bytes32 pair) internal pure returns (Instruction memory) {
        self.pair = pair;
        return self;
    }

    function ofAsk(Instruction memory self) internal pure returns (Instruction memory) {
        self.isAsk = true;
        return self;
    }

    /// @notice Makes a market order a stop-market, and a limit order a stop-limit.
    function stopAt(Instruction memory self, uint256 stopPrice) internal pure returns (Instruction memory) {
        self.stopPrice = stopPrice;
        return typed(self, self.action == Action.Market ? Action.StopMarket : Action.StopLimit);
    }

    function top(Instruction memory self, uint256 levels) internal pure returns (Instruction memory) {
        self.levels = levels;
        return typed(self, Action.TopN);
    }

    function until(Instruction memory self, uint256 expiry) internal pure returns (Instruction memory) {
        self.expiry = expiry;
        return self;
    }

    function withStp(Instruction memory self, Stp stp) internal pure returns (Instruction memory) {
        self.stp = stp;
        return self;
    }

    function named(Instruction memory self, uint256 clientId) internal pure returns (Instruction memory) {
        self.clientId = clientId;
        return self;
    }

    /// @notice A copy in the form that has a worst price, so it is the last refinement.
    function worst(Instruction memory self, uint256 worstPrice) internal pure returns (InstructionV2 memory) {
        return abi.decode(abi.encode(self, worstPrice), (InstructionV2));
    }
}
