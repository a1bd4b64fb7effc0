// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Ownable, Ownable2Step} from "@openzeppelin/contracts/access/Ownable2Step.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Wiring} from "./Wiring.sol";
import {Steps} from "./book/Steps.sol";
import {IWiredAccount, IWiredOrderBook, IWiredSequencer} from "./interfaces/IWiring.sol";
import {Action, Instruction, Stp} from "./interfaces/Types.sol";
import {Gateway} from "./periphery/Gateway.sol";
import {AmendmentAdmission} from "./sequencer/AmendmentAdmission.sol";
import {Desk} from "./sequencer/Desk.sol";
import {Gate, GateLib} from "./sequencer/Gate.sol";
import {Market, MarketLib} from "./sequencer/Market.sol";
import {Oracle} from "./sequencer/Oracle.sol";
import {OrderAdmission} from "./sequencer/OrderAdmission.sol";
import {Actions} from "./types/Actions.sol";
import {Request, RequestLib} from "./types/Request.sol";
import {Rules, RulesLib} from "./types/Rules.sol";
import {Spec} from "./types/Spec.sol";
import {MAX_TIME} from "./types/Units.sol";

/// @notice The queue. See `ISequencer`.
contract Sequencer is IWiredSequencer, Ownable2Step {
    /// @dev Made here, so that nobody ever chooses which contract may speak for traders.
    Gateway private immutable GATEWAY = new Gateway(this);

    Desk private _desk;

    constructor() Ownable(msg.sender) {
        _desk.queue.initialize();
    }

    // Requests

    function placeLimitOrder(bytes32 pair, bool isAsk, uint256 price, uint256 amount)
        external
        returns (uint256 requestId, uint256 orderId)
    {
        requestId = orderId = _place(Action.Limit, pair, isAsk, price, amount);
    }

    function placeMarketOrder(bytes32 pair, bool isAsk, uint256 amount)
        external
        returns (uint256 requestId, uint256 orderId)
    {
        requestId = orderId = _place(Action.Market, pair, isAsk, 0, amount);
    }

    function requestRemoveOrder(uint256 orderId) external returns (uint256 requestId) {
        return AmendmentAdmission.cancel(_desk, msg.sender, orderId);
    }

    function submit(Instruction[] calldata instructions) external returns (uint256 firstRequestId) {
        require(instructions.length != 0, InvalidAction());
        firstRequestId = _desk.queue.nextId;
        for (uint256 i = 0; i < instructions.length; ++i) {
            _admit(msg.sender, instructions[i]);
        }
    }

    function requestPriceUpdate(bytes32 pair) external returns (uint256 requestId) {
        (Market storage market,) = _desk.trading(pair);
        require(market.feed != address(0), NoOracle(pair));
        return _queueParameter(market, Action.PriceUpdate, Oracle.read(market.feed, market.maxAge));
    }

    // Views

    /// @notice The contract that takes signed and delegated requests.
    function gateway() external view returns (Gateway) {
        return GATEWAY;
    }

    function orderBook() external view returns (IWiredOrderBook) {
        return _desk.orderBook;
    }

    function account() external view returns (IWiredAccount) {
        return _desk.queue.account;
    }

    function isHeadOrder(uint256 orderId) external view returns (bool) {
        return orderId != 0 && orderId == getHeadOrderId();
    }

    function getHeadOrderId() public view returns (uint256) {
        return _desk.queue.length() == 0 ? 0 : _desk.queue.headId;
    }

    function getQueueBounds() external view returns (uint256 headId, uint256 nextId) {
        return (_desk.queue.headId, _desk.queue.nextId);
    }

    function getQueueSnapshot(uint256 max)
        external
        view
        returns (uint256[] memory ids, address[] memory traders, uint256[] memory amounts)
    {
        Request[] memory requests = _desk.queue.front(Math.min(max, _desk.queue.length()));
        ids = new uint256[](requests.length);
        traders = new address[](requests.length);
        amounts = new uint256[](requests.length);
        for (uint256 i = 0; i < requests.length; ++i) {
            ids[i] = _desk.queue.headId + i;
            traders[i] = _desk.orderBook.readTrader(requests[i].trader());
            amounts[i] = _amountOf(requests[i]);
        }
    }

    function getRequest(uint256 requestId) external view returns (Request request) {
        if (_isWaiting(requestId)) return _desk.queue.get(requestId);
    }

    function getOrderIdByClientId(address trader, uint256 clientId) external view returns (uint256) {
        return _desk.clientIds[trader][clientId];
    }

    function getAdmission(bytes32 pair)
        external
        view
        returns (uint256 minNotional, uint256 maxNotional, bool cancelOnly, address feed, uint256 maxAge)
    {
        (Market storage market, Gate gate) = _desk.known(pair);
        return (gate.minNotional(), market.maxNotional, gate.isCancelOnly(), market.feed, market.maxAge);
    }

    // The other contracts

    function submitAs(address user, Instruction calldata instruction) external returns (uint256 requestId) {
        require(msg.sender == address(GATEWAY), Unauthorized(msg.sender));
        return _admit(user, instruction);
    }

    function readQueue(uint256 endId)
        external
        view
        returns (uint256 headId, uint256 nextId, Request[] memory requests)
    {
        (headId, nextId) = (_desk.queue.headId, _desk.queue.nextId);
        endId = Math.min(endId, nextId);
        if (endId > headId) requests = _desk.queue.front(Math.min(endId - headId, Steps.MAX_REQUESTS));
    }

    function popOrder(uint256 orderId) external {
        require(msg.sender == address(_desk.orderBook), Unauthorized(msg.sender));
        require(_isWaiting(orderId), NotQueued(orderId));
        _desk.queue.popThrough(orderId);
    }

    function addMarket(bytes32 pair, Spec spec, Rules rules, uint256 minNotional, uint256 maxNotional) external {
        require(msg.sender == address(_desk.queue.account), Unauthorized(msg.sender));
        Market storage market = _desk.markets[pair];
        require(market.gate.spec().market() == 0, MarketExists(pair));
        _desk.pairs[spec.market()] = pair;
        market.gate = GateLib.pack(spec, false, false, 0);
        market.rules = rules;
        market.setAdmission(pair, minNotional, maxNotional, false);
    }

    // The owner

    function setOrderBook(address target) external onlyOwner {
        _desk.orderBook = IWiredOrderBook(Wiring.once(address(_desk.orderBook), target));
    }

    function setAccount(address target) external onlyOwner {
        _desk.queue.account = IWiredAccount(Wiring.once(address(_desk.queue.account), target));
    }

    function setFees(bytes32 pair, int256 makerFeeBps, uint256 takerFeeBps, uint256 matcherShareBps)
        external
        onlyOwner
        returns (uint256 requestId)
    {
        (Market storage market,) = _desk.known(pair);
        return _queueRules(market, RulesLib.checked(makerFeeBps, takerFeeBps, market.rules.band(), matcherShareBps));
    }

    function setPriceBand(bytes32 pair, uint256 bandBps) external onlyOwner returns (uint256 requestId) {
        (Market storage market,) = _desk.known(pair);
        Rules old = market.rules;
        return _queueRules(market, RulesLib.checked(old.signedMakerFee(), old.takerFee(), bandBps, old.matcherShare()));
    }

    function setOracle(bytes32 pair, address feed, uint256 maxAge) external onlyOwner returns (uint256 requestId) {
        (Market storage market,) = _desk.known(pair);
        market.feed = feed;
        market.maxAge = SafeCast.toUint32(Math.min(maxAge, MAX_TIME));
        emit OracleChanged(pair, feed, market.maxAge);
        return _queueParameter(market, Action.PriceUpdate, feed == address(0) ? 0 : Oracle.read(feed, maxAge));
    }

    function setNotionalLimits(bytes32 pair, uint256 minNotional, uint256 maxNotional) external onlyOwner {
        (Market storage market, Gate gate) = _desk.known(pair);
        market.setAdmission(pair, minNotional, maxNotional, gate.isCancelOnly());
    }

    function setCancelOnly(bytes32 pair, bool cancelOnly) external onlyOwner {
        (Market storage market, Gate gate) = _desk.known(pair);
        market.setAdmission(pair, gate.minNotional(), market.maxNotional, cancelOnly);
    }

    // Internals

    function _place(Action action, bytes32 pair, bool isAsk, uint256 price, uint256 amount) private returns (uint256) {
        Instruction memory order;
        (order.action, order.pair, order.isAsk, order.price, order.amount) = (action, pair, isAsk, price, amount);
        return OrderAdmission.admit(_desk, msg.sender, order);
    }

    function _admit(address user, Instruction calldata instruction) private returns (uint256) {
        return Actions.placesOrder(instruction.action)
            ? OrderAdmission.admit(_desk, user, instruction)
            : AmendmentAdmission.admit(_desk, user, instruction);
    }

    function _queueRules(Market storage market, Rules rules) private returns (uint256) {
        market.rules = rules;
        return _queueParameter(market, Action.Configure, rules.word());
    }

    function _queueParameter(Market storage market, Action action, uint256 payload) private returns (uint256) {
        Request request = RequestLib.pack(action, false, Stp.Default, market.gate.spec().market(), 0);
        return _desk.queue.push(address(0), request.withPayload(payload));
    }

    function _isWaiting(uint256 id) private view returns (bool) {
        return id >= _desk.queue.headId && id < _desk.queue.nextId;
    }

    function _amountOf(Request request) private view returns (uint256) {
        Spec spec = _desk.markets[_desk.pairs[request.market()]].gate.spec();
        if (request.action() == Action.MarketBudget) return MarketLib.notionalDown(spec, request.payload());
        return request.action() <= Action.Reduce ? request.lots() * spec.lot() : 0;
    }
}
