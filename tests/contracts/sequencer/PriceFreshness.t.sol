// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {ILens} from "../../../contracts/interfaces/ILens.sol";
import {ISequencer} from "../../../contracts/interfaces/ISequencer.sol";
import {Instruction, Result} from "../../../contracts/interfaces/Types.sol";
import {Request} from "../../../contracts/types/Request.sol";
import {Fixture} from "../support/Fixture.sol";
import {PAIR, InstructionBuilder} from "../support/Instructions.sol";
import {IFeed} from "../support/Interfaces.sol";
import {vm} from "../support/Vm.sol";

/// @notice An oracle price fires stops only until it expires, and none is read around a rollup's downtime.
contract PriceFreshnessTest is Fixture {
    using InstructionBuilder for Instruction;

    uint256 private constant EXPIRY = START + MAX_AGE + 1;
    uint256 private constant GRACE = 600;

    function setUp() public override {
        super.setUp();
        useOracle(100e8);
    }

    function test_APriceFiresANewStopUntilItExpires() public {
        vm.warp(EXPIRY - 1);
        assertStatus(run(bob, buy(50e8, 1e8).stopAt(99e8)), ILens.Status.Open);
        vm.warp(EXPIRY);
        assertStatus(run(bob, buy(50e8, 1e8).stopAt(99e8)), ILens.Status.Waiting);
        assertStatus(run(bob, sell(200e8, 1e8).stopAt(101e8)), ILens.Status.Waiting);
    }

    function test_AStopPastAnExpiredPriceWaitsForAFreshOne() public {
        vm.warp(START + 3 days);
        uint256 id = run(bob, buy(50e8, 1e8).stopAt(99e8));
        trade(120e8);
        assertStatus(id, ILens.Status.Waiting);
        runPrice(98e8);
        assertStatus(id, ILens.Status.Waiting);
        runPrice(99e8);
        assertStatus(id, ILens.Status.Open);
    }

    function test_ExpiryGoesByTheTimeOfQueueing() public {
        uint256 id = queue(bob, buy(50e8, 1e8).stopAt(105e8));
        queuePrice(105e8);
        uint256 arriving = queue(bob, buy(50e8, 1e8).stopAt(105e8));
        vm.warp(START + 3 days);
        matcher.drain();
        vm.assertEq(recorder.triggered(), list(id, arriving));
    }

    function test_QueueingAnAnswerAgainDoesNotLengthenItsLife() public {
        vm.warp(EXPIRY - 1);
        sequencer.requestPriceUpdate(PAIR);
        matcher.drain();
        vm.assertEq(lens.getOracleExpiry(PAIR), EXPIRY);
    }

    function test_AnUpdateCarriesItsExpiryThroughTheQueue() public {
        vm.warp(START + 10);
        uint256 word = Request.unwrap(sequencer.getRequest(queuePrice(101e8)));
        vm.assertEq(list(word & 128, (word >> 96) % 2 ** 48), list(128, EXPIRY + 10));
        vm.assertEq(lens.getOracleExpiry(PAIR), EXPIRY);
        matcher.drain();
        vm.assertEq(lens.getOracleExpiry(PAIR), EXPIRY + 10);
        sequencer.setOracle(PAIR, address(0), 0);
        matcher.drain();
        vm.assertEq(lens.getOracleExpiry(PAIR), 0);
    }

    function test_TheLongestMaximumAgeDoesNotWrap() public {
        sequencer.setOracle(PAIR, address(feed), UNBOUNDED);
        matcher.drain();
        vm.assertEq(lens.getOracleExpiry(PAIR), START + 2 ** 32);
    }

    function test_TheBandStaysAroundAnExpiredPrice() public {
        sequencer.setPriceBand(PAIR, 200);
        vm.warp(START + 3 days);
        queue(alice, sell(102.01e8, 1e8));
        assertResult(run(bob, marketBuy(1e8)), Result.PriceBand);
    }

    function test_NoPriceIsReadWhileTheChainIsDown() public {
        _useUptimeFeed().setAnswer(1);
        vm.warp(START + GRACE);
        vm.expectRevert(ChainDown.selector);
        sequencer.requestPriceUpdate(PAIR);
        vm.expectRevert(ChainDown.selector);
        sequencer.setOracle(PAIR, address(feed), MAX_AGE);
    }

    function test_NoPriceIsReadUntilTheGracePeriodIsOver() public {
        _useUptimeFeed();
        vm.warp(START + GRACE - 1);
        vm.expectRevert(errorOf(ChainJustRestarted.selector, START + GRACE));
        sequencer.requestPriceUpdate(PAIR);
        vm.warp(START + GRACE);
        runPrice(101e8);
        vm.assertEq(lens.getMarkets()[0].oraclePrice, 101e8);
    }

    function test_AnUptimeFeedThatWasNeverStartedCountsAsDown() public {
        _useUptimeFeed().setUpdatedAt(0);
        vm.expectRevert(ChainDown.selector);
        sequencer.requestPriceUpdate(PAIR);
    }

    function test_ABrokenUptimeFeedStopsOnlyPricesAndCanBeRemoved() public {
        IFeed uptime = _useUptimeFeed();
        uptime.setReverting(true);
        vm.expectRevert(errorOf(OracleUnavailable.selector, address(uptime)));
        sequencer.requestPriceUpdate(PAIR);
        trade(100e8);
        assertTrades("1@100");
        sequencer.setUptimeFeed(address(0), 0);
        runPrice(101e8);
        vm.assertEq(lens.getMarkets()[0].oraclePrice, 101e8);
    }

    function test_AnUptimeFeedThatDoesNotAnswerCannotBeSet() public {
        vm.expectRevert(errorOf(OracleUnavailable.selector, stranger));
        sequencer.setUptimeFeed(stranger, GRACE);
    }

    function test_TheUptimeFeedIsPublic() public {
        vm.expectEmit(address(sequencer));
        emit ISequencer.UptimeFeedChanged(address(feed), GRACE);
        sequencer.setUptimeFeed(address(feed), GRACE);
        (address uptime, uint256 gracePeriod) = sequencer.getUptimeFeed();
        vm.assertEq(uptime, address(feed));
        vm.assertEq(gracePeriod, GRACE);
    }

    /// @dev It says that the chain came back just now.
    function _useUptimeFeed() private returns (IFeed uptime) {
        uptime = IFeed(vm.deployCode("MockFeed.sol:MockFeed", abi.encode(0, 0)));
        sequencer.setUptimeFeed(address(uptime), GRACE);
    }
}
