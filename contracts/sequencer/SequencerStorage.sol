// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IErrors} from "../interfaces/IErrors.sol";
import {ISequencer} from "../interfaces/ISequencer.sol";
import {IWiredOrderBook} from "../interfaces/IWiring.sol";
import {Conversions} from "../lib/Conversions.sol";
import {UptimeFeed} from "../lib/Oracle.sol";
import {Queue} from "../lib/queue/Queue.sol";
import {QueueBounds} from "../lib/queue/QueueBounds.sol";
import {Actions} from "../types/Actions.sol";
import {BestPrices} from "../types/BestPrices.sol";
import {Order, OrderLib} from "../types/Order.sol";
import {Request} from "../types/Request.sol";
import {Schedule} from "../types/Schedule.sol";
import {Spec} from "../types/Spec.sol";
import {MAX_TICKS} from "../types/Units.sol";
import {AdmissionRules, AdmissionRulesLib} from "./AdmissionRules.sol";
import {Calls} from "./Calls.sol";
import {Market} from "./Market.sol";
import {WaitingMoves} from "./WaitingMoves.sol";

/// @notice All that the Sequencer stores.
/// @param admissions A copy of each market's, for amendments, which know their market only by number.
struct SequencerStorage {
    IWiredOrderBook orderBook;
    mapping(bytes32 pair => Market) markets;
    mapping(uint256 market => bytes32) pairs;
    mapping(uint256 market => AdmissionRules) admissions;
    mapping(address user => mapping(uint256 clientId => uint256 orderId)) clientIds;
    UptimeFeed uptime;
    WaitingMoves waitingMoves;
    Queue queue;
}

using SequencerStorageLib for SequencerStorage global;

library SequencerStorageLib {
    /// @notice With this many requests waiting, nothing that may lead to a trade is admitted, bar the owner's changes.
    uint256 internal constant QUEUE_LIMIT = 10_000;

    /// @notice Returns the market, and reverts if there is none.
    function knownMarket(SequencerStorage storage self, bytes32 pair)
        internal
        view
        returns (Market storage market, AdmissionRules admission)
    {
        market = self.markets[pair];
        admission = market.admission;
        require(admission.spec().market() != 0, IErrors.UnknownMarket(pair));
    }

    /// @notice The market, if it admits a request that may lead to a trade.
    function tradableMarket(SequencerStorage storage self, bytes32 pair)
        internal
        view
        returns (Market storage market, AdmissionRules admission)
    {
        (market, admission) = knownMarket(self, pair);
        require(!admission.isCancelOnly(), IErrors.CancelOnly(pair));
        requireRoom(self);
    }

    function setAdmission(
        SequencerStorage storage self,
        bytes32 pair,
        uint256 minNotional,
        uint256 maxNotional,
        bool cancelOnly
    ) internal {
        bool valid = minNotional <= AdmissionRulesLib.MAX_MIN_NOTIONAL
            && (maxNotional == 0 || minNotional <= maxNotional);
        require(valid, IErrors.InvalidNotionalLimits(minNotional, maxNotional));
        (Market storage market, AdmissionRules admission) = knownMarket(self, pair);
        AdmissionRules changed = AdmissionRulesLib.pack(admission.spec(), cancelOnly, maxNotional != 0, minNotional);
        _setRules(self, market, changed.withAuctions(admission.hasAuctions()));
        market.maxNotional = maxNotional;
        emit ISequencer.AdmissionChanged(pair, minNotional, maxNotional, cancelOnly);
    }

    function setSchedule(SequencerStorage storage self, bytes32 pair, Schedule schedule) internal {
        (Market storage market, AdmissionRules admission) = knownMarket(self, pair);
        market.schedule = schedule;
        _setRules(self, market, admission.withAuctions(schedule.exists()));
    }

    function requireRoom(SequencerStorage storage self) internal view {
        require(self.queue.bounds.length() < QUEUE_LIMIT, IErrors.QueueFull(QUEUE_LIMIT));
    }

    /// @notice Locks as many times `unit` of the user's token as they have, from `atLeast` to `atMost`.
    /// @return trader The user's number.
    /// @return times How many it locked.
    function lock(
        SequencerStorage storage self,
        address user,
        uint256 token,
        uint256 unit,
        uint256 atLeast,
        uint256 atMost
    ) internal returns (uint256 trader, uint256 times) {
        return Calls.lock(self.queue.bounds.account(), user, token, unit, atLeast, atMost);
    }

    /// @notice Reverts if a sell is above the maximum notional. It counts at the higher of `price` and the best bid,
    /// where it would trade.
    function checkSellMaximum(
        SequencerStorage storage self,
        Market storage market,
        AdmissionRules admission,
        uint256 lots,
        uint256 price
    ) internal view {
        if (!admission.hasMaxNotional()) return;
        Spec spec = admission.spec();
        uint256 bestBid = self.orderBook.readAveragePrice(spec.market(), false, 1, 1);
        market.checkMaximum(admission, Conversions.notionalDown(spec, lots * (bestBid > price ? bestBid : price)));
    }

    /// @notice Returns the mark price in ticks, rounded down; 0 if the market has neither a feed nor a trade.
    function markPrice(SequencerStorage storage self, Spec spec) internal view returns (uint256) {
        (,,, BestPrices prices, uint256 oraclePrice) = self.orderBook.readMarket(spec.market());
        return oraclePrice == 0 ? prices.lastTrade() : Math.min(oraclePrice / spec.tick(), MAX_TICKS);
    }

    /// @notice The order with this id, wherever it is; none if it has finished, or the id is another request's.
    /// @dev A request queued now will find no more lots, unless a waiting replace adds some: `WaitingMoves` knows.
    /// @return order Its terms, with the price that it trades at or is funded for.
    function findOrder(SequencerStorage storage self, uint256 id) internal view returns (Order order, address owner) {
        QueueBounds bounds = self.queue.bounds;
        require(id != 0 && id < bounds.nextId(), IErrors.UnknownOrder(id));
        if (id < bounds.headId()) return Calls.locateOrder(self.orderBook, id);
        Request request = self.queue.get(bounds, id);
        if (request.isIn(Actions.ORDERS)) {
            return (OrderLib.from(request), self.orderBook.readTrader(request.trader()));
        }
    }

    function _setRules(SequencerStorage storage self, Market storage market, AdmissionRules admission) private {
        self.admissions[admission.spec().market()] = market.admission = admission;
    }
}
