// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {IListing} from "./interfaces/IListing.sol";
import {IWiredAccount, IWiredOrderBook, IWiredSequencer} from "./interfaces/IWiring.sol";
import {Action, Instruction, InstructionV2, Stp} from "./interfaces/Types.sol";
import {Conversions} from "./lib/Conversions.sol";
import {Instructions} from "./lib/Instructions.sol";
import {Oracle, UptimeFeed} from "./lib/Oracle.sol";
import {Owned} from "./lib/Owned.sol";
import {Steps} from "./lib/Steps.sol";
import {Wiring} from "./lib/Wiring.sol";
import {QueueBounds} from "./lib/queue/QueueBounds.sol";
import {TransientQueue} from "./lib/queue/TransientQueue.sol";
import {Gateway} from "./periphery/Gateway.sol";
import {AdmissionRules, AdmissionRulesLib} from "./sequencer/AdmissionRules.sol";
import {AmendmentAdmission} from "./sequencer/AmendmentAdmission.sol";
import {Instant} from "./sequencer/Instant.sol";
import {Market} from "./sequencer/Market.sol";
import {OrderAdmission} from "./sequencer/OrderAdmission.sol";
import {SequencerStorage} from "./sequencer/SequencerStorage.sol";
import {VoidAdmission} from "./sequencer/VoidAdmission.sol";
import {Actions} from "./types/Actions.sol";
import {Request, RequestLib} from "./types/Request.sol";
import {Rules, RulesLib} from "./types/Rules.sol";
import {Schedule, ScheduleLib} from "./types/Schedule.sol";
import {Spec} from "./types/Spec.sol";
import {MAX_TIME} from "./types/Units.sol";

/// @notice The queue. See `ISequencer`.
contract Sequencer is IWiredSequencer, Owned {
    using Instructions for InstructionV2;

    /// @dev Made here, so that nobody ever chooses which contract may speak for traders.
    Gateway private immutable GATEWAY = new Gateway(this);

    SequencerStorage private _state;

    modifier onlyGateway() {
        _checkGateway();
        _;
    }

    constructor() {
        _state.queue.initialize();
        _state.waitingMoves.initialize();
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
        return AmendmentAdmission.cancel(_state, msg.sender, orderId);
    }

    function voidAll() external returns (uint256 requestId) {
        InstructionV2 memory instruction;
        instruction.action = Action.VoidAll;
        return _admit(msg.sender, instruction);
    }

    function cancelAfter(uint256 deadline) external returns (uint256 requestId) {
        InstructionV2 memory instruction;
        (instruction.action, instruction.expiry) = (Action.CancelAfter, deadline);
        return _admit(msg.sender, instruction);
    }

    function submit(Instruction[] calldata instructions) external returns (uint256 firstRequestId) {
        require(instructions.length != 0, InvalidAction());
        firstRequestId = _state.queue.bounds.nextId();
        InstructionV2 memory instruction;
        for (uint256 i = 0; i < instructions.length; ++i) {
            instruction.load(instructions[i]);
            _admit(msg.sender, instruction);
        }
    }

    function submitV2(InstructionV2[] calldata instructions) external returns (uint256 firstRequestId) {
        require(instructions.length != 0, InvalidAction());
        firstRequestId = _state.queue.bounds.nextId();
        InstructionV2 memory instruction;
        for (uint256 i = 0; i < instructions.length; ++i) {
            instruction.loadV2(instructions[i]);
            _admit(msg.sender, instruction);
        }
    }

    function submitAndProcess(
        bytes calldata instructions,
        uint256 maxSteps,
        uint256 minGas,
        uint256[] calldata hints,
        address matcher
    ) external returns (uint256 firstRequestId, uint256 headId) {
        require(instructions.length != 0, InvalidAction());
        firstRequestId = Instant.hold(_state);
        InstructionV2 memory instruction;
        for ((uint256 cursor, uint256 end) = Instructions.bounds(instructions); cursor < end;) {
            cursor = instruction.unpack(cursor, end);
            _admit(msg.sender, instruction);
        }
        // A new order or a named move has just read its market's slot, and the book can then leave its own copy unread.
        Spec spec;
        if (instruction.pair != 0) {
            AdmissionRules admission = _state.markets[instruction.pair].admission;
            if (!admission.hasAuctions()) spec = admission.spec();
        }
        if (matcher == address(0)) matcher = msg.sender;
        headId = Instant.process(_state, firstRequestId, maxSteps, minGas, hints, matcher, spec);
    }

    function requestPriceUpdate(bytes32 pair) external returns (uint256 requestId) {
        (Market storage market,) = _state.tradableMarket(pair);
        require(market.feed != address(0), NoOracle(pair));
        return _queuePrice(market);
    }

    function requestClear(bytes32 pair) external returns (uint256 requestId) {
        (Market storage market,) = _state.knownMarket(pair);
        return _state.queue.push(address(0), _parameter(market, Action.Cancel).extended());
    }

    // Views

    /// @notice The contract that takes signed and delegated requests.
    function gateway() external view returns (Gateway) {
        return GATEWAY;
    }

    function orderBook() external view returns (IWiredOrderBook) {
        return _state.orderBook;
    }

    function account() external view returns (IWiredAccount) {
        return _state.queue.bounds.account();
    }

    function version() external pure returns (uint256) {
        return 3;
    }

    function isHeadOrder(uint256 orderId) external view returns (bool) {
        return orderId != 0 && orderId == getHeadOrderId();
    }

    function getHeadOrderId() public view returns (uint256) {
        QueueBounds bounds = _state.queue.bounds;
        return bounds.length() == 0 ? 0 : bounds.headId();
    }

    function getQueueBounds() external view returns (uint256 headId, uint256 nextId) {
        QueueBounds bounds = _state.queue.bounds;
        return (bounds.headId(), bounds.nextId());
    }

    function getQueueSnapshot(uint256 max)
        external
        view
        returns (uint256[] memory ids, address[] memory traders, uint256[] memory amounts)
    {
        QueueBounds bounds = _state.queue.bounds;
        Request[] memory requests = _state.queue.front(bounds, Math.min(max, bounds.length()));
        ids = new uint256[](requests.length);
        traders = new address[](requests.length);
        amounts = new uint256[](requests.length);
        for (uint256 i = 0; i < requests.length; ++i) {
            ids[i] = bounds.headId() + i;
            traders[i] = _state.orderBook.readTrader(requests[i].trader());
            amounts[i] = _amountOf(requests[i]);
        }
    }

    function getRequest(uint256 requestId) external view returns (Request request) {
        if (_isWaiting(requestId)) return _state.queue.get(_state.queue.bounds, requestId);
    }

    function getOrderIdByClientId(address trader, uint256 clientId) external view returns (uint256) {
        return _state.clientIds[trader][clientId];
    }

    function getAdmission(bytes32 pair)
        external
        view
        returns (uint256 minNotional, uint256 maxNotional, bool cancelOnly, address feed, uint256 maxAge)
    {
        (Market storage market, AdmissionRules admission) = _state.knownMarket(pair);
        return (admission.minNotional(), market.maxNotional, admission.isCancelOnly(), market.feed, market.maxAge);
    }

    function getUptimeFeed() external view returns (address feed, uint256 gracePeriod) {
        return (_state.uptime.feed, _state.uptime.gracePeriod);
    }

    // The other contracts

    function submitAs(address user, Instruction calldata instruction) external onlyGateway returns (uint256 requestId) {
        InstructionV2 memory copy;
        copy.load(instruction);
        return _admit(user, copy);
    }

    function submitAsV2(address user, InstructionV2 calldata instruction)
        external
        onlyGateway
        returns (uint256 requestId)
    {
        InstructionV2 memory copy;
        copy.loadV2(instruction);
        return _admit(user, copy);
    }

    function holdRequests() external onlyGateway {
        Instant.hold(_state);
    }

    function processHeld(uint256 maxSteps, uint256 minGas, uint256[] calldata hints, address matcher)
        external
        onlyGateway
        returns (uint256 headId)
    {
        return Instant.process(_state, TransientQueue.firstId(), maxSteps, minGas, hints, matcher, Spec.wrap(0));
    }

    function readQueue(uint256 endId)
        external
        view
        returns (uint256 headId, uint256 nextId, Request[] memory requests)
    {
        QueueBounds bounds;
        (bounds, requests) = readFront(endId);
        return (bounds.headId(), bounds.nextId(), requests);
    }

    function readFront(uint256 endId) public view returns (QueueBounds bounds, Request[] memory requests) {
        bounds = _state.queue.bounds;
        uint256 count = Math.saturatingSub(Math.min(endId, bounds.nextId()), bounds.headId());
        requests = _state.queue.front(bounds, Math.min(count, Steps.MAX_REQUESTS));
    }

    function popOrder(uint256 orderId) external {
        require(msg.sender == address(_state.orderBook), Unauthorized(msg.sender));
        require(_isWaiting(orderId), NotQueued(orderId));
        _state.queue.bounds = _state.queue.dropBefore(_state.queue.bounds, orderId + 1);
    }

    function addMarket(bytes32 pair, Spec spec, Rules rules, uint256 minNotional, uint256 maxNotional) external {
        require(msg.sender == address(_state.queue.bounds.account()), Unauthorized(msg.sender));
        Market storage market = _state.markets[pair];
        require(market.admission.spec().market() == 0, MarketExists(pair));
        _state.pairs[spec.market()] = pair;
        market.admission = AdmissionRulesLib.pack(spec, false, false, 0);
        market.rules = rules;
        _state.setAdmission(pair, minNotional, maxNotional, false);
    }

    function setSchedule(bytes32 pair, Schedule schedule) external {
        require(msg.sender == address(_state.queue.bounds.account()), Unauthorized(msg.sender));
        _state.setSchedule(pair, schedule);
    }

    function endAuctions(bytes32 pair) external {
        require(msg.sender == address(_state.orderBook), Unauthorized(msg.sender));
        _state.setSchedule(pair, ScheduleLib.NONE);
    }

    // The owner

    function setOrderBook(address target) external onlyOwner {
        _state.orderBook = IWiredOrderBook(Wiring.once(address(_state.orderBook), target));
    }

    function setAccount(address target) external onlyOwner {
        QueueBounds bounds = _state.queue.bounds;
        _state.queue.bounds = bounds.withAccount(Wiring.once(address(bounds.account()), target));
    }

    function setFees(bytes32 pair, int256 makerFeeBps, uint256 takerFeeBps, uint256 matcherShareBps)
        external
        onlyOwner
        returns (uint256 requestId)
    {
        (Market storage market,) = _state.knownMarket(pair);
        return _queueRules(market, RulesLib.checked(makerFeeBps, takerFeeBps, market.rules.band(), matcherShareBps));
    }

    function setPriceBand(bytes32 pair, uint256 bandBps) external onlyOwner returns (uint256 requestId) {
        (Market storage market,) = _state.knownMarket(pair);
        Rules old = market.rules;
        return _queueRules(market, RulesLib.checked(old.signedMakerFee(), old.takerFee(), bandBps, old.matcherShare()));
    }

    function setOracle(bytes32 pair, address feed, uint256 maxAge) external onlyOwner returns (uint256 requestId) {
        (Market storage market,) = _state.knownMarket(pair);
        market.feed = feed;
        market.maxAge = SafeCast.toUint32(Math.min(maxAge, MAX_TIME));
        emit OracleChanged(pair, feed, market.maxAge);
        return _queuePrice(market);
    }

    function setUptimeFeed(address feed, uint256 gracePeriod) external onlyOwner {
        // A feed that does not answer would stop every price update.
        if (feed != address(0)) Oracle.latestRound(feed);
        _state.uptime = UptimeFeed({feed: feed, gracePeriod: SafeCast.toUint32(Math.min(gracePeriod, MAX_TIME))});
        emit UptimeFeedChanged(feed, _state.uptime.gracePeriod);
    }

    function setNotionalLimits(bytes32 pair, uint256 minNotional, uint256 maxNotional) external onlyOwner {
        (, AdmissionRules admission) = _state.knownMarket(pair);
        _state.setAdmission(pair, minNotional, maxNotional, admission.isCancelOnly());
    }

    function setCancelOnly(bytes32 pair, bool cancelOnly) external onlyOwner {
        (Market storage market, AdmissionRules admission) = _state.knownMarket(pair);
        _state.setAdmission(pair, admission.minNotional(), market.maxNotional, cancelOnly);
    }

    // Internals

    function _place(Action action, bytes32 pair, bool isAsk, uint256 price, uint256 amount) private returns (uint256) {
        InstructionV2 memory order;
        (order.action, order.pair, order.isAsk, order.price, order.amount) = (action, pair, isAsk, price, amount);
        return OrderAdmission.admit(_state, msg.sender, order);
    }

    function _admit(address user, InstructionV2 memory instruction) private returns (uint256) {
        Action action = instruction.action;
        if (Actions.placesOrder(action)) return OrderAdmission.admit(_state, user, instruction);
        if (action < Action.VoidAll) return AmendmentAdmission.admit(_state, user, instruction);
        return VoidAdmission.admit(_state, user, instruction);
    }

    function _queueRules(Market storage market, Rules rules) private returns (uint256) {
        market.rules = rules;
        return _state.queue.push(address(0), _parameter(market, Action.Configure).withPayload(rules.word()));
    }

    /// @notice Reads the market's feed, and queues its price with the time at which that expires.
    /// @dev Without a feed the price is 0, which hands the mark back to the last trade.
    function _queuePrice(Market storage market) private returns (uint256) {
        Request request = _parameter(market, Action.PriceUpdate);
        if (market.feed != address(0)) {
            IListing listing = IListing(address(_state.queue.bounds.account()));
            uint256 exponent = listing.getMarketTerms(request.market()).baseExponent;
            (uint256 price, uint256 expiry) = Oracle.read(market.feed, market.maxAge, exponent, _state.uptime);
            request = request.withPayload(price).withPriceExpiry(expiry);
        }
        return _state.queue.push(address(0), request);
    }

    function _parameter(Market storage market, Action action) private view returns (Request) {
        return RequestLib.pack(action, false, Stp.Default, market.admission.spec().market(), 0);
    }

    function _checkGateway() private view {
        require(msg.sender == address(GATEWAY), Unauthorized(msg.sender));
    }

    function _isWaiting(uint256 id) private view returns (bool) {
        QueueBounds bounds = _state.queue.bounds;
        return id >= bounds.headId() && id < bounds.nextId();
    }

    function _amountOf(Request request) private view returns (uint256) {
        Spec spec = _state.admissions[request.market()].spec();
        if (request.action() == Action.MarketBudget) return Conversions.notionalDown(spec, request.payload());
        return request.action() <= Action.Reduce ? request.lots() * spec.lot() : 0;
    }
}
