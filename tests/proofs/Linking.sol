// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Action, Stp} from "../../contracts/interfaces/Types.sol";
import {Steps} from "../../contracts/lib/Steps.sol";
import {Batch} from "../../contracts/lib/matching/Batch.sol";
import {Book} from "../../contracts/lib/matching/Book.sol";
import {Lists} from "../../contracts/lib/matching/Lists.sol";
import {Level} from "../../contracts/types/Level.sol";
import {List} from "../../contracts/types/List.sol";
import {Order, OrderLib} from "../../contracts/types/Order.sol";
import {Request, RequestLib} from "../../contracts/types/Request.sol";
import {Proof} from "./support/Proof.sol";

/// @notice A list holds exactly the orders that are linked, by price and then by arrival, with true totals.
/// @dev Order `id` has 2^id lots, so a level's total says which orders it counts.
/// @custom:halmos --solver-timeout-branching 20s
contract Linking is Proof {
    Book private _book;

    /// @param prices By order id; 0 for an order that is not linked.
    /// @param seen The different prices so far.
    struct Scene {
        Batch batch;
        uint256 list;
        uint256[4] prices;
        uint256[4] seen;
        uint256 seenCount;
    }

    function long_ThreeBidsStaySorted(uint40[3] memory prices, uint256 leaver) external {
        _linkThreeAndUnlinkOne(_scene(0), prices, leaver);
    }

    function check_ThreeAsksStaySorted(uint40[3] memory prices, uint256 leaver) external {
        _linkThreeAndUnlinkOne(_scene(1), prices, leaver);
    }

    /// @dev The hint may name a live level, the emptied one, or none.
    function long_AThirdAskFindsItsPlaceByAnyHint(uint40[3] memory prices, uint256 leaver, uint256 hint) external {
        assume(prices[0] < prices[1]);
        Scene memory scene = _scene(1);
        _link(scene, 1, prices[0]);
        _link(scene, 2, prices[1]);
        _unlink(scene, leaver);
        scene.batch.hint = _distinguish(scene, hint);
        _link(scene, 3, prices[2]);
        _assertWhole(scene);
    }

    function _scene(uint256 list) private pure returns (Scene memory scene) {
        (scene.list, scene.batch.market, scene.batch.tick, scene.batch.hasPrices) = (list, 1, 1, true);
    }

    function _linkThreeAndUnlinkOne(Scene memory scene, uint40[3] memory prices, uint256 leaver) private {
        for (uint256 id = 1; id <= 3; ++id) {
            _link(scene, id, prices[id - 1]);
        }
        _unlink(scene, leaver);
        _assertWhole(scene);
    }

    function _link(Scene memory scene, uint256 id, uint256 price) private {
        assume(price != 0);
        scene.prices[id] = price = _distinguish(scene, price);
        scene.batch.steps = Steps.PER_CALL;
        Request request = RequestLib.pack(Action.Limit, scene.list == 1, Stp.CancelMaker, 1, 1).withSize(price, 2 ** id);
        (bool linked,) = Lists.link(_book, scene.batch, id, OrderLib.from(request), 0);
        assert(linked);
    }

    /// @dev Unlinks nothing if `leaver` is no linked order.
    function _unlink(Scene memory scene, uint256 leaver) private {
        for (uint256 id = 1; id <= 3; ++id) {
            if (scene.prices[id] == 0 || id != leaver) continue;
            Lists.unlink(_book, scene.batch, id, _book.order(id));
            _book.setOrder(id, OrderLib.NONE);
            scene.prices[id] = 0;
        }
    }

    /// @dev Returns `price`. The run branches on which earlier one it equals, so that Halmos knows which slot it names.
    function _distinguish(Scene memory scene, uint256 price) private pure returns (uint256) {
        for (uint256 i = 0; i < scene.seenCount; ++i) {
            if (scene.seen[i] == price) return scene.seen[i];
        }
        return scene.seen[scene.seenCount++] = price;
    }

    function _assertWhole(Scene memory scene) private view {
        List list = List.wrap(scene.list);
        uint256 missing;
        for (uint256 id = 1; id < scene.prices.length; ++id) {
            if (scene.prices[id] != 0) missing += 2 ** id;
        }

        uint256 before;
        for (uint256 price = scene.batch.prices.best(list); price != 0;) {
            Level level = Lists.levelAt(_book, scene.batch, list, price);
            if (before != 0) {
                assert(scene.list == 0 ? price < before : price > before);
                assert(level.prev() == before);
            }
            missing -= _assertLevel(scene, level, price);
            (before, price) = (price, level.next());
        }
        assert(missing == 0);
    }

    function _assertLevel(Scene memory scene, Level level, uint256 price) private view returns (uint256 lots) {
        uint256 count;
        uint256 before;
        for (uint256 id = level.head();;) {
            Order order = _book.order(id = _knownId(id));
            assert(id > before && scene.prices[id] == price);
            assert(order.price() == price && order.lots() == 2 ** id);
            assert(before == 0 || order.prev() == before);
            lots += 2 ** id;
            ++count;
            if (id == level.tail()) break;
            (before, id) = (id, order.next());
        }
        assert(level.lots() == lots && level.orders() == count);
    }

    /// @dev Returns `id` as a constant, which Halmos needs for an index into memory. Any id but 1 to 3 fails the proof.
    function _knownId(uint256 id) private pure returns (uint256 known) {
        while (++known != id) assert(known < 3);
    }
}
