// SPDX-License-Identifier: MIT
pragma solidity 0.8.37;

/// @notice Every error of the exchange. One contract passes on another's, so each carries the whole list in its ABI.
/// @dev Prices, amounts and notionals have 8 decimals; balances are in the token's own units.
interface IErrors {
    // Wiring

    error AlreadyWired();
    error NotWired();
    error NotAContract(address target);
    /// @notice Only another of the exchange's contracts may make this call.
    error Unauthorized(address caller);
    /// @notice Without an owner, the fees and the markets' settings would be out of reach for good.
    error OwnerRequired();

    // Markets

    error UnknownMarket(bytes32 pair);
    error MarketExists(bytes32 pair);
    error InvalidPair();
    error TooManyMarkets();
    /// @notice The token has no `decimals()`, or more than 18.
    error UnsupportedToken(address token);
    error InvalidTickOrLot(uint256 maxTick, uint256 maxLot);
    /// @notice A lot is no whole number of base units, or a tick times a lot no whole number of quote units.
    error InexactTickOrLot(uint256 tick, uint256 lot);
    error InvalidNotionalLimits(uint256 minNotional, uint256 maxNotional);
    error FeeAboveCap(uint256 capBps);
    error RebateAboveTakerFee(uint256 takerFeeBps);
    error BandTooWide(uint256 maxBps);
    error ShareTooLarge(uint256 maxBps);
    error CancelOnly(bytes32 pair);
    /// @notice The opening is not in the future, or lies beyond the year 2106.
    error InvalidOpening(uint256 opensAt, uint256 blockTime);
    error RoundTooLong(uint256 maxSeconds);
    error ExponentTooLarge(uint256 maxExponent);
    /// @notice An auction takes only `Limit` and `Ioc` orders, and no swap.
    error MarketInAuction(bytes32 pair);

    // Funds

    error TokenNotListed(address token);
    error InsufficientBalance(address token, uint256 needed, uint256 available);
    /// @notice The vault would hold more of one token than its balances can count.
    error DepositTooLarge(uint256 room);
    error InvalidRecipient();

    // Requests

    error InvalidAction();
    /// @notice The instruction sets a field that its action does not use.
    error UnexpectedField();
    /// @notice Packed data ends inside a field, or a field is too large for its type.
    error MalformedPacking();
    error ZeroPrice();
    error ZeroAmount();
    error PriceOffTick(uint256 price, uint256 tick);
    error AmountOffLot(uint256 amount, uint256 lot);
    error PriceTooLarge(uint256 price, uint256 maxPrice);
    error AmountTooLarge(uint256 amount, uint256 maxAmount);
    error BelowMinNotional(uint256 notional, uint256 minNotional);
    error AboveMaxNotional(uint256 notional, uint256 maxNotional);
    /// @notice The expiry has passed, or lies beyond the year 2106.
    error InvalidExpiry(uint256 expiry, uint256 blockTime);
    error InvalidLevels(uint256 levels, uint256 maxLevels);
    error QueueFull(uint256 limit);
    error UnknownOrder(uint256 orderId);
    error UnknownLevel(uint256 price);
    error NotOrderOwner(uint256 orderId);
    /// @notice A move or a replace names another market or side than these, which are its order's.
    error OrderMismatch(uint256 orderId, bytes32 pair, bool isAsk);
    error UnknownClientId(uint256 clientId);
    error ClientIdInUse(uint256 clientId, uint256 orderId);

    // Oracles

    error NoOracle(bytes32 pair);
    error OracleUnavailable(address feed);
    error StaleOraclePrice(uint256 updatedAt, uint256 maxAge);
    error InvalidOraclePrice(int256 answer);
    /// @notice The uptime feed says that the rollup's sequencer is down.
    error ChainDown();
    /// @notice The rollup's sequencer is back, and prices count again from the block time `resumesAt`.
    error ChainJustRestarted(uint256 resumesAt);

    // Batches

    error LengthMismatch();
    error IdsNotConsecutive(uint256 requestId);
    /// @notice The batch starts beyond the head of the queue.
    error NotAtHead(uint256 requestId, uint256 headId);
    error NotQueued(uint256 requestId);
    error WrongTail(uint256 claimed, uint256 tail);
    /// @notice The gas limit leaves less for processing than the caller asked to keep.
    error TooLittleGas(uint256 minGas);

    // Signed and delegated requests

    error NotDelegate(address trader, address signer);
    error InvalidDelegate();
    error InvalidSignature(address signer);
    error SignatureExpired(uint256 deadline);
    error SignatureRevoked(uint256 currentEpoch);
    error NonceUsed(uint256 nonce);
    /// @notice The bundle's own order with this client id was skipped, so the id may name another.
    error PlacementSkipped(uint256 clientId);
    /// @notice The relay's gas limit ran out; no bundle is consumed.
    error RelayOutOfGas();
}
