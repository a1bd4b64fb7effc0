// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {IAccount} from "../../../contracts/interfaces/IAccount.sol";
import {IGateway} from "../../../contracts/interfaces/IGateway.sol";
import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {IOrderBook} from "../../../contracts/interfaces/IOrderBook.sol";
import {ISequencer} from "../../../contracts/interfaces/ISequencer.sol";
import {Action, Instruction, Stp} from "../../../contracts/interfaces/Types.sol";
import {Crowd} from "../support/Crowd.sol";
import {Instructions, Refine} from "../support/Instructions.sol";
import {IFeed, IToken} from "../support/Interfaces.sol";
import {Matcher} from "../support/Matcher.sol";
import {vm} from "../support/Vm.sol";

/// @notice Random traders, owner, oracle and matchers, on two markets whose prices stay near 100.
/// @dev Enqueueing may be refused, with a named error. Nothing else may revert.
contract Handler is Instructions {
    using Refine for Instruction;

    struct Setting {
        ISequencer sequencer;
        IOrderBook book;
        IAccount vault;
        IGateway gateway;
        ILens lens;
        Matcher matcher;
        Crowd crowd;
        IFeed feed;
        address owner;
        bytes32[2] pairs;
        IToken[3] tokens;
        address[3] traders;
    }

    bytes4 private constant PANIC = 0x4e487b71;

    Setting private _at;
    uint256 private _entropy;
    uint256[] private _orders;

    mapping(Action action => uint256) public queued;
    uint256 public accepted;
    uint256 public refused;
    uint256 public resumedTrades;

    constructor(Setting memory setting) {
        _at = setting;
    }

    /// @dev One entry point, so that the mix is set here and does not depend on the fuzzer's choice of functions.
    function act(uint256 seed) external {
        _entropy = uint256(keccak256(abi.encode(_entropy, seed)));
        uint256 roll = _random(200);
        if (roll < 90) _place();
        else if (roll < 120) _amend();
        else if (roll < 160) _at.matcher.step(1 + _random(12), _hint());
        else if (roll < 174) _resume();
        else if (roll < 180) _updatePrice();
        else if (roll < 188) _configure();
        else if (roll < 193) vm.warp(block.timestamp + _random(60));
        else if (roll < 199) _transfer();
        else _startLongSweep();
    }

    function _place() private {
        Instruction memory order;
        order.action = _random(3) == 0 ? Action.Limit : Action(_random(10));
        Action action = order.action;
        order.pair = _pair();
        order.isAsk = action != Action.MarketBudget && _random(2) == 0;
        order.amount = (1 + _random(4)) * 1e8 + (order.pair == _at.pairs[0] ? _random(10_000) * 1e4 : 0);
        order.stp = Stp(_random(4));
        if (action <= Action.PostOnly || action == Action.StopLimit) order.price = _price(order.isAsk);
        else if (action == Action.MarketBudget) order.amount *= 70;
        else if (!order.isAsk && _random(2) == 0) order.price = _price(true);
        if (action >= Action.StopMarket) order.stopPrice = _price(!order.isAsk);
        if (action == Action.TopN) order.levels = 1 + _random(3);
        if (_random(4) == 0) order.expiry = block.timestamp + 1 + _random(60);
        if (_random(8) == 0) order.clientId = 1 + _random(5);

        uint256 id = _submit(_trader(), order);
        if (id != 0) _orders.push(id);
    }

    function _amend() private {
        if (_orders.length == 0) return;
        // Mostly an order that is still alive, and one of the latest.
        ILens.OrderInfo memory target;
        for (uint256 i = 0; i < 4 && target.trader == address(0); ++i) {
            target = _at.lens.getOrder(_orders[_orders.length - 1 - _random(20) % _orders.length]);
        }
        address user = target.trader == address(0) || _random(10) == 0 ? _trader() : target.trader;
        uint256 roll = _random(6);
        if (roll == 0) _submit(user, _random(4) == 0 ? cancel(0).named(1 + _random(5)) : cancel(target.id));
        else if (roll == 1) _submit(user, reduce(target.id, (1 + _random(2)) * 1e8));
        else if (roll == 2) _submit(user, move(target.id, _price(!target.isAsk)).typed(Action.MovePostOnly));
        else _submit(user, move(target.id, _price(target.isAsk)));
        if (roll == 5) _submit(user, move(target.id, _price(!target.isAsk)));
    }

    function _resume() private {
        bytes4[3] memory calls =
            [IOrderBook.matchOrders.selector, IOrderBook.matchMarketOrders.selector, IOrderBook.matchAll.selector];
        bytes memory answer = _at.matcher.send(abi.encodeWithSelector(calls[_random(3)], _pair(), _random(20)));
        resumedTrades += abi.decode(answer, (uint256));
    }

    function _updatePrice() private {
        _at.feed.setAnswer(97e8 + SafeCast.toInt256(_random(6e8)));
        try _at.sequencer.requestPriceUpdate(_pair()) {
            ++queued[Action.PriceUpdate];
        } catch (bytes memory reason) {
            _noteRefusal(reason);
        }
    }

    function _configure() private {
        (uint256 roll, bytes32 pair) = (_random(6), _pair());
        _at.feed.setAnswer(100e8);
        vm.prank(_at.owner);
        if (roll < 2) {
            uint256 takerFee = _random(51);
            int256 makerFee = SafeCast.toInt256(_random(100)) - SafeCast.toInt256(takerFee);
            _at.sequencer.setFees(pair, makerFee, takerFee, _random(10_001));
            ++queued[Action.Configure];
        } else if (roll == 2) {
            _at.sequencer.setPriceBand(pair, _random(3) * 150);
        } else if (roll == 3) {
            _at.sequencer.setOracle(pair, _random(3) == 0 ? address(0) : address(_at.feed), 60);
        } else if (roll == 4) {
            _at.sequencer.setNotionalLimits(pair, _random(100e8), _random(2) * 50_000e8);
        } else {
            // Lifted at once, or the market would spend most of a run closed.
            _at.sequencer.setCancelOnly(pair, true);
            _amend();
            vm.prank(_at.owner);
            _at.sequencer.setCancelOnly(pair, false);
        }
    }

    function _transfer() private {
        (address user, IToken token) = (_trader(), _at.tokens[_random(3)]);
        (uint256 free,,) = _at.vault.getBalance(user, address(token));
        if (free == 0 || _random(2) == 0) return _at.crowd.fund(user, token, 20_000 * 10 ** token.decimals());
        vm.prank(user);
        _at.vault.withdraw(address(token), _random(4) == 0 ? free : 1 + _random(free));
    }

    /// @dev Only a request with hundreds of makers pauses, and the actions that follow then meet it half done.
    function _startLongSweep() private {
        uint256 market = _random(2);
        bytes32 pair = _at.pairs[market];
        // The makers pay in the shared token: they sell it in the first market, and buy with it in the second.
        _at.crowd.fund(_at.traders[0], _at.tokens[0], 30_000e18);
        _at.crowd.fund(_at.traders[1], _at.tokens[1 + market], 40_000 * 10 ** _at.tokens[1 + market].decimals());
        _at.crowd.ladder(_at.traders[0], (market == 0 ? sell(100e8, 1e8) : buy(100e8, 1e8)).on(pair), 290, 0);
        _at.matcher.drain();
        Instruction memory taker = market == 0 ? buy(102e8, 300e8) : marketSell(300e8);
        uint256 id = _submit(_at.traders[1], taker.on(pair));
        if (id != 0) _orders.push(id);
        _at.matcher.step(1, _hint());
    }

    /// @dev By the trader's own transaction, or through the gateway. Returns 0 if it was refused.
    function _submit(address user, Instruction memory instruction) private returns (uint256 id) {
        (address target, bytes memory data) = _random(4) == 0
            ? (address(_at.gateway), abi.encodeCall(IGateway.submitFor, (user, only(instruction))))
            : (address(_at.sequencer), abi.encodeCall(ISequencer.submit, (only(instruction))));
        vm.prank(user);
        (bool ok, bytes memory answer) = target.call(data);
        if (!ok) {
            _noteRefusal(answer);
            return 0;
        }
        ++accepted;
        ++queued[instruction.action];
        return abi.decode(answer, (uint256));
    }

    function _noteRefusal(bytes memory reason) private {
        // forge-lint: disable-next-line(unsafe-typecast)
        require(reason.length >= 4 && bytes4(reason) != PANIC, "a refusal names no cause"); // Only the selector.
        ++refused;
    }

    /// @dev Asks from 99 to 104 and bids from 96 to 101, so that the book both builds up and trades.
    function _price(bool high) private returns (uint256) {
        return (high ? 99e8 : 96e8) + _random(11) * 0.5e8 + (_random(8) == 0 ? 0.01e8 : 0);
    }

    function _hint() private returns (uint256) {
        uint256 roll = _random(5);
        return roll == 0 ? 0 : roll == 1 ? _entropy : _price(roll == 2);
    }

    function _pair() private returns (bytes32) {
        return _at.pairs[_random(2)];
    }

    function _trader() private returns (address) {
        return _at.traders[_random(3)];
    }

    function _random(uint256 bound) private returns (uint256) {
        _entropy = uint256(keccak256(abi.encode(_entropy)));
        return _entropy % bound;
    }
}
