// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

/// @notice What a request does. Everything up to `StopLimit` places an order.
/// @dev `PriceUpdate` and `Configure` appear in the queue, but no instruction may name them. Those after them appear
/// only in instructions: `Request` says how the queue holds them.
enum Action {
    Limit,
    Ioc,
    Fok,
    PostOnly,
    Market,
    MarketBudget,
    TopN,
    Opponent,
    StopMarket,
    StopLimit,
    Cancel,
    Reduce,
    Move,
    MovePostOnly,
    PriceUpdate,
    Configure,
    Replace,
    ReplacePostOnly,
    VoidAll,
    CancelAfter
}

/// @notice What happens when an order meets another of the same trader.
/// @dev `Default` is `CancelTaker` for `Ioc` and `Fok`, and `CancelMaker` for the rest.
enum Stp {
    Default,
    CancelMaker,
    CancelTaker,
    CancelBoth
}

/// @notice Why an order or a request ended. Whatever it still had locked is released with it.
enum Result {
    Ok,
    Filled,
    Cancelled,
    Expired,
    NoLiquidity,
    Killed,
    WouldTake,
    SelfTrade,
    PriceBand,
    BudgetSpent,
    NotOpen,
    NotMovable,
    Underfunded,
    NotVoid
}

/// @notice One request in its general form. Prices and amounts have 8 decimals.
/// @dev A field that the action does not use must be zero.
/// @param pair The market of a new order. A replace must name its order's market and side, and a move should.
/// @param price The limit price, or a move's new price. For a `Market`, `TopN`, `Opponent` or `StopMarket` buy it is
/// no limit but the average price to lock funds for, and 0 asks for the default budget.
/// @param amount In base; in quote for `MarketBudget`. For `Reduce`, the amount to take off. For a replace, the
/// change of size, as an `int256` in two's complement.
/// @param expiry The first block time at which the order no longer trades; 0 for never. For `CancelAfter`, the
/// deadline.
/// @param levels How many levels a `TopN` order may take.
/// @param orderId The order to cancel, reduce, move or replace; 0 to name it by `clientId`.
/// @param clientId The trader's own name for an order, unique among their unfinished orders; 0 for none.
struct Instruction {
    Action action;
    bytes32 pair;
    bool isAsk;
    uint256 price;
    uint256 amount;
    uint256 stopPrice;
    uint256 expiry;
    Stp stp;
    uint256 levels;
    uint256 orderId;
    uint256 clientId;
}

/// @notice An `Instruction` that can carry a worst price.
/// @dev In the packed form, which the cheapest entries take, instructions follow each other with nothing between. Each
/// lists its fields that are not zero, and ends with a zero byte. A field is a byte for its place in the struct, from 1,
/// a byte for its length, up to 32, and that many big-endian bytes. So a cancel of order 300 is `01010a 0a02012c 00`.
/// @param worstPrice For `Market`, `MarketBudget`, `TopN`, `Opponent` and `StopMarket`: nothing trades beyond it, and
/// the order then ends as `PriceBand`. 0 is any price, but for `StopMarket` it is 10% beyond the stop price, or a buy's
/// `price` if that is further.
struct InstructionV2 {
    Action action;
    bytes32 pair;
    bool isAsk;
    uint256 price;
    uint256 amount;
    uint256 stopPrice;
    uint256 expiry;
    Stp stp;
    uint256 levels;
    uint256 orderId;
    uint256 clientId;
    uint256 worstPrice;
}

/// @notice The terms of a new market. `tick` and `lot` never change; the owner may change the rest.
/// @param minNotional In quote, with 8 decimals.
/// @param maxNotional In quote, with 8 decimals; 0 for no maximum.
/// @param makerFeeBps Negative for a rebate, which the taker's fee pays for.
/// @param bandBps How far from the reference price a taker may trade; 0 for no band.
/// @param matcherShareBps The share of net fees that goes to whoever processes the batch.
struct MarketParams {
    uint256 tick;
    uint256 lot;
    uint256 minNotional;
    uint256 maxNotional;
    int256 makerFeeBps;
    uint256 takerFeeBps;
    uint256 bandBps;
    uint256 matcherShareBps;
}

/// @notice More terms of a new market. None of them ever changes.
/// @param auctionSeconds The market trades only in rounds of this length, counted from `opensAt`; 0 for continuously.
/// @param opensAt All that is queued before this block time is one round, the opening auction; 0 for none.
/// @param baseExponent The market counts its base in units of 10 to this power tokens, as `1000PEPE/USDC` does. Its
/// amounts and prices are in that unit, and so it reports base decimals that are higher than the token's by this much.
/// Its feed prices one token, and is scaled up to match.
struct MarketTerms {
    uint256 auctionSeconds;
    uint256 opensAt;
    uint256 baseExponent;
}
