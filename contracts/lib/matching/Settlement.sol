// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

import {Result} from "../../interfaces/Types.sol";
import {Order} from "../../types/Order.sol";
import {Batch} from "./Batch.sol";
import {Book} from "./Book.sol";
import {Progress} from "./Progress.sol";

/// @notice A settlement's working memory for one taker's fills in one call. The sweep only passes it back.
/// @dev It is the address of a struct of the settlement's choosing, since Solidity has no generics.
type FillState is uint256;

/// @notice All that matching asks about money: whether and how much each side may fill, and moving what a fill costs.
/// Matching keeps no accounts itself. A book chooses its settlement at compile time, by implementing these functions.
/// @dev The compiler drops the branches that a constant answer rules out, so a check that a settlement does not need
/// costs nothing. The questions come in this order:
///
///     _openFills
///         at the best price    _takerLots
///         for each maker       _hasLapsed, _checkMaker, _checkTaker, [_enterLevel], _cutFill, _settleFill
///     _closeFills, and _finishTaking unless the sweep paused
///
/// A question may be put twice about one maker, so asking must move no money. No function may revert, or the queue
/// would jam, and no answer may depend on where a call ends.
abstract contract Settlement {
    // Who may fill, and how much

    /// @notice Whether a resting order can no longer trade with anyone at `time`. A sweep that meets it removes it.
    function _hasLapsed(Book storage book, uint256 id, Order order, uint256 time) internal view virtual returns (bool);

    /// @notice Returns the result with which a lapsed order ends.
    function _lapseResult(Book storage book, uint256 id, Order order, uint256 time)
        internal
        view
        virtual
        returns (Result);

    /// @notice Returns how many lots the order in hand can pay for at `price`, which may be more than it has left.
    /// @return lots 0 ends the order.
    /// @return ifNone The result with which it then ends.
    function _takerLots(FillState fills, Progress memory progress, Order taker, uint256 price)
        internal
        view
        virtual
        returns (uint256 lots, Result ifNone);

    /// @notice Returns `Ok` if `maker` may fill for up to `wanted` lots. Any other result removes it, and the sweep
    /// goes on. The answer about the taker's own order is ignored: self-trade prevention decides there.
    function _checkMaker(FillState fills, Order maker, uint256 wanted) internal view virtual returns (Result);

    /// @notice Returns `Ok` if the taker may fill against `maker` for up to `wanted` lots. Any other result ends the
    /// taker, and the maker stays.
    function _checkTaker(FillState fills, Order maker, uint256 wanted) internal view virtual returns (Result);

    /// @notice Whether a fill that both sides have passed must be smaller than `maker` and `wanted` would make it.
    /// @dev After a fill that was cut, both sides are asked again, so either can then be ended.
    /// @return isCut Whether it must.
    /// @return lots If so, its size: at least 1, and less than both.
    function _cutFill(FillState fills, Order maker, uint256 wanted)
        internal
        view
        virtual
        returns (bool isCut, uint256 lots);

    // Fill-or-kill

    /// @notice Returns how many makers, tradable or not, a fill-or-kill order may meet before it is killed.
    function _fokMaxMakers() internal pure virtual returns (uint256);

    /// @notice Returns the working memory for a trial of `taker`'s sweep, which moves no money.
    function _openPreview(Book storage book, Batch memory batch, Order taker) internal view virtual returns (FillState);

    /// @notice Says what the sweep would do with another trader's `maker`, after the earlier fills of this trial.
    /// @return stopsTaker Whether the taker would end here with lots left.
    /// @return lots How many the maker would give, of which the taker may need fewer; 0 if it would be removed.
    function _previewFill(FillState preview, Order maker) internal view virtual returns (bool stopsTaker, uint256 lots);

    // Moving money

    /// @notice Returns the working memory for the fills of the order in hand in this call.
    function _openFills(Book storage book, Batch memory batch, Progress memory progress)
        internal
        view
        virtual
        returns (FillState);

    /// @notice Prepares for fills at `price`, in ticks.
    /// @return fundsPerLot What each lot that is taken there uses up of `Progress.funds`.
    function _enterLevel(FillState fills, Batch memory batch, Order taker, uint256 price)
        internal
        view
        virtual
        returns (uint256 fundsPerLot);

    /// @notice Moves the money of one fill, and logs it. The taker's side may wait for `_closeFills`.
    /// @param maker As it was before the fill.
    function _settleFill(
        FillState fills,
        Book storage book,
        Batch memory batch,
        uint256 takerId,
        uint256 makerId,
        Order maker,
        uint256 lots
    ) internal virtual;

    /// @notice Settles whatever `fills` still holds, whether the sweep has ended or paused.
    function _closeFills(FillState fills, Batch memory batch, Order taker) internal virtual;

    /// @notice Logs the sum of a taker's fills once its sweep has ended. It may take lots off the order that are not to
    /// count as unfilled.
    function _finishTaking(FillState fills, Batch memory batch, Progress memory progress, Result result)
        internal
        virtual;

    /// @notice Returns how much of its funds `order` must keep to rest at its price.
    function _fundsToRest(Order order) internal view virtual returns (uint256);

    /// @notice Gives `funds`, which may be 0, back to the owner of the order in hand, as it rests or ends.
    function _release(Batch memory batch, Order order, uint256 funds) internal virtual;

    /// @notice Takes a resting order off the book, gives back what it has locked, and logs its end.
    function _removeOrder(Book storage book, Batch memory batch, uint256 id, Order order, Result result)
        internal
        virtual;
}
