// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {IErrors} from "../interfaces/IErrors.sol";
import {Action, Instruction, Stp} from "../interfaces/Types.sol";
import {Order} from "../types/Order.sol";
import {Request, RequestLib} from "../types/Request.sol";
import {Spec} from "../types/Spec.sol";
import {BidFloor, Desk, DeskLib} from "./Desk.sol";
import {Market, MarketLib} from "./Market.sol";

/// @notice Checks a cancel, a reduce or a move, and queues it.
library AmendmentAdmission {
    using MarketLib for Spec;

    function admit(Desk storage desk, address user, Instruction memory change) internal returns (uint256) {
        Action action = change.action;
        require(action < Action.PriceUpdate, IErrors.InvalidAction());
        uint256 unused = uint256(change.pair) | change.stopPrice | change.expiry | uint256(change.stp) | change.levels;
        if (action != Action.Reduce) unused |= change.amount;
        if (action < Action.Move) unused |= change.price;
        if (change.orderId != 0) unused |= change.clientId;
        require(unused == 0 && !change.isAsk, IErrors.UnexpectedField());

        uint256 id = change.orderId;
        if (change.clientId != 0) {
            id = desk.clientIds[user][change.clientId];
            require(id != 0, IErrors.UnknownClientId(change.clientId));
        }
        if (action == Action.Cancel) return cancel(desk, user, id);

        (Order order, address owner) = desk.find(id);
        require(owner == user || !order.exists(), IErrors.NotOrderOwner(id));
        Request request = _header(action, order);
        if (action == Action.Reduce) {
            require(change.amount != 0, IErrors.ZeroAmount());
            if (order.exists()) request = request.withSize(0, _lotsToTakeOff(desk, order, change.amount));
            return desk.queue.push(owner, request.withTarget(id, 0));
        }

        require(change.price != 0, IErrors.ZeroPrice());
        uint256 topUp = 0;
        if (order.exists()) {
            uint256 price;
            (price, topUp) = _fundMove(desk, user, order, change.price);
            request = request.withSize(price, order.lots());
        } else {
            require(desk.queue.length() < DeskLib.QUEUE_LIMIT, IErrors.QueueFull(DeskLib.QUEUE_LIMIT));
        }
        return desk.queue.push(owner, request.withTarget(id, topUp));
    }

    /// @dev Neither the queue's length nor the market's state is read, so nothing can stop a cancel.
    function cancel(Desk storage desk, address user, uint256 id) internal returns (uint256) {
        (Order order, address owner) = desk.find(id);
        require(owner == user || !order.exists() || order.isExpired(block.timestamp), IErrors.NotOrderOwner(id));
        return desk.queue.push(owner, _header(Action.Cancel, order).withTarget(id, 0));
    }

    function _header(Action action, Order order) private pure returns (Request) {
        return RequestLib.pack(action, order.isAsk(), Stp.Default, order.market(), order.trader());
    }

    function _lotsToTakeOff(Desk storage desk, Order order, uint256 amount) private view returns (uint256 lots) {
        Market storage market = desk.markets[desk.pairs[order.market()]];
        Spec spec = market.spec;
        // Any amount that covers the order removes it, however large.
        if (amount >= order.lots() * spec.lot()) return order.lots();
        lots = spec.toLots(amount);
        _checkNoNewDust(market, spec, order, (order.lots() - lots) * order.price());
    }

    /// @dev A move may not take from the free balance when it is processed, so a bid that goes up locks the difference
    /// now. If the trader's waiting moves lower bids, this may be one of them, and will have been refunded by then: so
    /// the move locks, as far as the balance goes, for the rise from the lowest of those prices.
    function _fundMove(Desk storage desk, address user, Order order, uint256 newPrice)
        private
        returns (uint256 price, uint256 topUp)
    {
        unchecked {
            Market storage market = desk.trading(desk.pairs[order.market()]);
            Spec spec = market.spec;
            price = spec.toTicks(newPrice);
            market.checkMaximum(spec.notionalDown(order.lots() * price));
            _checkNoNewDust(market, spec, order, order.lots() * price);
            if (order.isAsk()) return (price, 0);

            BidFloor storage floor = desk.bidFloors[order.trader() << 16 | order.market()];
            uint256 lowest = order.price();
            if (floor.requestId >= desk.queue.headId && floor.price < lowest) lowest = floor.price;
            if (price < order.price()) {
                bool stands = floor.requestId >= desk.queue.headId && floor.price < price;
                // forge-lint: disable-next-line(unsafe-typecast)
                if (!stands) floor.price = uint40(price); // `toTicks` checked it.
                floor.requestId = desk.queue.nextId;
            }
            if (price > lowest) {
                uint256 rise = price > order.price() ? price - order.price() : 0;
                (, topUp) =
                    desk.queue.account.lock(user, spec.quote(), order.lots() * spec.atomUnits(), rise, price - lowest);
            }
        }
    }

    /// @dev An amendment may not take an order below the minimum. One that fills already took there stays amendable.
    function _checkNoNewDust(Market storage market, Spec spec, Order order, uint256 atoms) private view {
        unchecked {
            uint256 notional = spec.notionalDown(atoms);
            if (notional < market.minNotional && spec.notionalDown(order.lots() * order.price()) >= market.minNotional)
            {
                market.checkMinimum(notional);
            }
        }
    }
}
