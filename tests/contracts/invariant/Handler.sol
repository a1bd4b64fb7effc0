// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {IAccount} from "../../../contracts/interfaces/IAccount.sol";
import {IGateway} from "../../../contracts/interfaces/IGateway.sol";
import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {IOrderBook} from "../../../contracts/interfaces/IOrderBook.sol";
import {ISequencer} from "../../../contracts/interfaces/ISequencer.sol";
import {Action, Instruction, InstructionV2, Stp} from "../../../contracts/interfaces/Types.sol";
import {EventRecorder} from "../support/EventRecorder.sol";
import {Instructions, InstructionBuilder} from "../support/Instructions.sol";
import {IFeed, IToken} from "../support/Interfaces.sol";
import {Matcher} from "../support/Matcher.sol";
import {Packing} from "../support/Packing.sol";
import {vm} from "../support/Vm.sol";
import {Wallets} from "../support/Wallets.sol";

/// @notice Random traders, owner, oracle and matchers, on two markets whose prices stay near 100.
/// @dev Enqueueing may be refused, with a named error. Nothing else may revert.
contract Handler is Instructions {
    using InstructionBuilder for Instruction;

    struct Setting {
        ISequencer sequencer;
        IOrderBook book;
        IAccount vault;
        IGateway gateway;
        ILens lens;
        Matcher matcher;
        EventRecorder recorder;
        Wallets wallets;
        IFeed feed;
        address owner;
        bytes32[2] pairs;
        IToken[3] tokens;
        address[3] traders;
    }

    /// @notice An order, and the price beyond which it may not trade.
    struct Bound {
        uint256 id;
        bool isAsk;
        uint256 price;
    }

    /// @notice An order that was seen to be void, and how often it had traded by then.
    struct VoidOrder {
        uint256 id;
        uint256 fills;
    }

    bytes4 private constant PANIC = 0x4e487b71;

    Setting private _at;
    uint256 private _entropy;
    uint256[] private _orders;
    Bound[] private _bounds;
    VoidOrder[] private _voidOrders;

    mapping(Action action => uint256) public queued;
    /// @notice Whether an `Opponent` order was given a new price, which replaces its worst price.
    mapping(uint256 id => bool) public repriced;
    uint256 public accepted;
    uint256 public refused;
    uint256 public resumedTrades;
    uint256 public boundedPauses;
    uint256 public instantFinished;
    uint256 public instantLeftOver;

    constructor(Setting memory setting) {
        _at = setting;
    }

    /// @notice Takes one random action.
    /// @dev One entry point, so that the mix is set here and does not depend on the fuzzer's choice of functions.
    function act(uint256 seed) external {
        _entropy = uint256(keccak256(abi.encode(_entropy, seed)));
        uint256 roll = _random(210);
        if (roll >= 200) _void();
        else if (roll < 90) _place();
        else if (roll < 120) _amend();
        else if (roll < 144) _at.matcher.step(1 + _random(12), _hint());
        else if (roll < 160) _processBounded();
        else if (roll < 174) _resume();
        else if (roll < 180) _updatePrice();
        else if (roll < 188) _configure();
        else if (roll < 193) vm.warp(block.timestamp + _random(60));
        else if (roll < 199) _transfer();
        else _startLongSweep();
    }

    function bounds() external view returns (Bound[] memory) {
        return _bounds;
    }

    function voidOrders() external view returns (VoidOrder[] memory) {
        return _voidOrders;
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

        bool hasLimit = action <= Action.PostOnly || action == Action.StopLimit;
        uint256 worst = hasLimit || _random(2) == 0 ? 0 : _price(!order.isAsk);
        uint256 id = _submit(_trader(), order, worst);
        if (id == 0) return;
        _orders.push(id);
        if (worst == 0 && action == Action.StopMarket) worst = order.stopPrice * (order.isAsk ? 90 : 110) / 100;
        if (worst != 0) _bounds.push(Bound({id: id, isAsk: order.isAsk, price: worst}));
    }

    function _amend() private {
        if (_orders.length == 0) return;
        // Mostly an order that is still alive, and one of the latest.
        ILens.OrderInfo memory target;
        for (uint256 i = 0; i < 4 && target.trader == address(0); ++i) {
            target = _at.lens.getOrder(_orders[_orders.length - 1 - _random(20) % _orders.length]);
        }
        address user = target.trader == address(0) || _random(10) == 0 ? _trader() : target.trader;
        uint256 roll = _random(9);
        if (roll > 1 && target.action == Action.Opponent) repriced[target.id] = true;
        if (roll == 0) _submit(user, _random(4) == 0 ? cancel(0).named(1 + _random(5)) : cancel(target.id));
        else if (roll == 1) _submit(user, reduce(target.id, (1 + _random(2)) * 1e8));
        else if (roll == 2) _submit(user, move(target.id, _price(!target.isAsk)).typed(Action.MovePostOnly));
        else if (roll < 6) _submit(user, move(target.id, _price(target.isAsk)));
        else _submit(user, _replaceOf(target).typed(roll == 6 ? Action.ReplacePostOnly : Action.Replace));
        if (roll == 5 || roll == 8) _submit(user, move(target.id, _price(!target.isAsk)));
    }

    function _replaceOf(ILens.OrderInfo memory target) private returns (Instruction memory change) {
        uint256 price = _random(3) == 0 ? target.price : _price(_random(4) == 0 ? !target.isAsk : target.isAsk);
        change = replace(target.id, price, (SafeCast.toInt256(_random(6)) - 2) * 1e8).on(target.pair);
        change.isAsk = target.isAsk;
    }

    /// @notice Voids a trader's orders or sets their switch, or looks for void orders.
    function _void() private {
        (uint256 roll, address user) = (_random(10), _trader());
        if (roll < 2) _submit(user, voidAll());
        else if (roll < 6) _submit(user, cancelAfter(roll == 2 ? 0 : block.timestamp - 5 + _random(60)));
        else if (roll < 9) _noteVoidOrders();
        else _raceARenewal(user);
    }

    /// @notice Remembers the latest orders that are void, and has anyone remove some of them.
    function _noteVoidOrders() private {
        _at.matcher.drain();
        uint256[] memory ids = new uint256[](_orders.length < 40 ? _orders.length : 40);
        for (uint256 i = 0; i < ids.length; ++i) {
            ids[i] = _orders[_orders.length - 1 - i];
        }
        bool[] memory areVoid = _at.lens.areVoid(ids);
        for (uint256 i = 0; i < ids.length; ++i) {
            if (!areVoid[i]) continue;
            _voidOrders.push(VoidOrder({id: ids[i], fills: _at.recorder.fillCount(ids[i])}));
            if (_random(4) == 0) require(_submit(_trader(), cancel(ids[i])) != 0, "a void order's removal is refused");
        }
    }

    /// @notice A stranger asks to remove an order whose renewal came in time, but is still in the queue.
    function _raceARenewal(address user) private {
        uint256 id = _submit(user, buy(90e8, 1e8));
        if (id == 0) return;
        _orders.push(id);
        _submit(user, cancelAfter(block.timestamp + 1));
        _at.matcher.drain();
        _at.wallets.submit(user, cancelAfter(block.timestamp + 30));
        vm.warp(block.timestamp + 1);
        _at.wallets.submit(address(this), cancel(id));
    }

    function _processBounded() private {
        _at.matcher.bounded(_steps(), _keyedHints());
        if (_at.recorder.paused()) ++boundedPauses;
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
        if (free == 0 || _random(2) == 0) return _at.wallets.fund(user, token, 20_000 * 10 ** token.decimals());
        vm.prank(user);
        _at.vault.withdraw(address(token), _random(4) == 0 ? free : 1 + _random(free));
    }

    /// @notice Queues a taker that meets too many makers for one call.
    /// @dev Only a request with hundreds of makers pauses, and the actions that follow then meet it half done.
    function _startLongSweep() private {
        uint256 market = _random(2);
        bytes32 pair = _at.pairs[market];
        // The makers pay in the shared token: they sell it in the first market, and buy with it in the second.
        _at.wallets.fund(_at.traders[0], _at.tokens[0], 30_000e18);
        _at.wallets.fund(_at.traders[1], _at.tokens[1 + market], 40_000 * 10 ** _at.tokens[1 + market].decimals());
        _at.wallets.ladder(_at.traders[0], (market == 0 ? sell(100e8, 1e8) : buy(100e8, 1e8)).on(pair), 290, 0);
        _at.matcher.drain();
        Instruction memory taker = market == 0 ? buy(102e8, 300e8) : marketSell(300e8);
        uint256 id = _submit(_at.traders[1], taker.on(pair));
        if (id != 0) _orders.push(id);
        _at.matcher.step(1, _hint());
    }

    function _submit(address user, Instruction memory instruction) private returns (uint256 id) {
        return _submit(user, instruction, 0);
    }

    /// @notice Sends an instruction by the trader's own transaction or through the gateway, queued or instant.
    /// @return id 0 if it was refused.
    function _submit(address user, Instruction memory instruction, uint256 worst) private returns (uint256 id) {
        bool direct = _random(4) != 0;
        bytes memory data = _random(5) == 0
            ? _instantCall(direct, user, instruction.worst(worst))
            : _queueingCall(direct, user, instruction, worst);
        vm.recordLogs();
        vm.prank(user);
        (bool ok, bytes memory answer) = (direct ? address(_at.sequencer) : address(_at.gateway)).call(data);
        if (!ok) {
            _noteRefusal(answer);
            return 0;
        }
        ++accepted;
        ++queued[instruction.action];
        if (answer.length == 32) return abi.decode(answer, (uint256));

        _at.recorder.read(address(_at.book));
        uint256 headId;
        (id, headId) = abi.decode(answer, (uint256, uint256));
        if (headId > id) ++instantFinished;
        else ++instantLeftOver;
    }

    function _queueingCall(bool direct, address user, Instruction memory instruction, uint256 worst)
        private
        pure
        returns (bytes memory)
    {
        if (worst == 0) {
            return direct
                ? abi.encodeCall(ISequencer.submit, (only(instruction)))
                : abi.encodeCall(IGateway.submitFor, (user, only(instruction)));
        }
        InstructionV2[] memory items = only(instruction.worst(worst));
        return
            direct ? abi.encodeCall(ISequencer.submitV2, (items)) : abi.encodeCall(IGateway.submitForV2, (user, items));
    }

    function _instantCall(bool direct, address user, InstructionV2 memory instruction) private returns (bytes memory) {
        (bytes memory packed, uint256 steps, uint256[] memory hints) =
            (Packing.pack(instruction), _steps(), _keyedHints());
        return direct
            ? abi.encodeCall(ISequencer.submitAndProcess, (packed, steps, 0, hints, address(_at.matcher)))
            : abi.encodeCall(IGateway.submitForAndProcess, (user, packed, steps, 0, hints));
    }

    function _noteRefusal(bytes memory reason) private {
        // forge-lint: disable-next-line(unsafe-typecast)
        require(reason.length >= 4 && bytes4(reason) != PANIC, "a refusal names no cause"); // Only the selector.
        ++refused;
    }

    /// @notice Returns a random price: asks from 99 to 104 and bids from 96 to 101, so that the book both builds up and
    /// trades.
    function _price(bool high) private returns (uint256) {
        return (high ? 99e8 : 96e8) + _random(11) * 0.5e8 + (_random(8) == 0 ? 0.01e8 : 0);
    }

    function _hint() private returns (uint256) {
        uint256 roll = _random(5);
        return roll == 0 ? 0 : roll == 1 ? _entropy : _price(roll == 2);
    }

    /// @notice Returns a random bound on steps, mostly too low to finish the queue.
    function _steps() private returns (uint256) {
        return _random(2) == 0 ? _random(60) : _random(800);
    }

    /// @notice Returns a hint with each kind of key, and a price that is right only by chance.
    function _keyedHints() private returns (uint256[] memory hints) {
        uint256 id = _at.sequencer.getHeadOrderId();
        hints = new uint256[](3);
        hints[0] = Packing.requestHint(id + _random(3), _price(true));
        hints[1] = Packing.stopHint(_random(id + 1), _price(false));
        hints[2] = Packing.newRequestHint(0, _hint() % 2 ** 128);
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
