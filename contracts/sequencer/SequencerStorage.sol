// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "../interfaces/IErrors.sol";
import {IWiredOrderBook} from "../interfaces/IWiring.sol";
import {Actions} from "../types/Actions.sol";
import {Order, OrderLib} from "../types/Order.sol";
import {Request} from "../types/Request.sol";
import {AdmissionRules} from "./AdmissionRules.sol";
import {Market} from "./Market.sol";
import {Queue} from "./Queue.sol";

/// @notice A trader's waiting moves that lower a bid in one market.
/// @param price The lowest of their prices.
/// @param requestId The last of them. Once it is processed, the rest means nothing.
/// @param orders A bit for each of their orders, by id modulo 176.
struct BidFloor {
    uint40 price;
    uint40 requestId;
    uint176 orders;
}

/// @notice All that the Sequencer stores.
struct SequencerStorage {
    IWiredOrderBook orderBook;
    mapping(bytes32 pair => Market) markets;
    mapping(uint256 market => bytes32) pairs;
    mapping(address user => mapping(uint256 clientId => uint256 orderId)) clientIds;
    mapping(uint256 traderAndMarket => BidFloor) bidFloors;
    Queue queue;
}

using SequencerStorageLib for SequencerStorage global;

library SequencerStorageLib {
    /// @notice With this many requests waiting, only cancels, reduces and the owner's changes are admitted.
    uint256 internal constant QUEUE_LIMIT = 10_000;

    function known(SequencerStorage storage self, bytes32 pair)
        internal
        view
        returns (Market storage market, AdmissionRules admission)
    {
        market = self.markets[pair];
        admission = market.admission;
        require(admission.spec().market() != 0, IErrors.UnknownMarket(pair));
    }

    /// @notice The market, if it admits a request that may lead to a trade.
    function trading(SequencerStorage storage self, bytes32 pair)
        internal
        view
        returns (Market storage market, AdmissionRules admission)
    {
        (market, admission) = known(self, pair);
        require(!admission.isCancelOnly(), IErrors.CancelOnly(pair));
        require(self.queue.length() < QUEUE_LIMIT, IErrors.QueueFull(QUEUE_LIMIT));
    }

    /// @notice The order with this id, wherever it is; none if it has finished, or the id is another request's.
    /// @dev Its lots are an upper bound on what a request queued now will find.
    /// @return order Its terms, with the price that it trades at or is funded for.
    function find(SequencerStorage storage self, uint256 id) internal view returns (Order order, address owner) {
        (uint256 headId, uint256 nextId) = (self.queue.headId, self.queue.nextId);
        require(id != 0 && id < nextId, IErrors.UnknownOrder(id));
        if (id < headId) {
            uint256 price;
            (order, owner, price) = self.orderBook.readOrder(id);
            return (order.withPrice(price), owner);
        }
        Request request = self.queue.get(id);
        if (request.isIn(Actions.ORDERS)) {
            return (OrderLib.from(request), self.orderBook.readTrader(request.trader()));
        }
    }
}
