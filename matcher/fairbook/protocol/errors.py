"""The contracts' errors as typed exceptions with a plain message."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import eth_abi.abi as eth_abi
from eth_abi.exceptions import DecodingError

from fairbook.errors import FairbookError
from fairbook.protocol.abi import Signature, signatures
from fairbook.units import to_text


class Refused(FairbookError):
    """The contracts refuse a call. `code` is the error's name in the ABI, and `details` its arguments."""

    def __init__(self, message: str, code: str = "", details: Mapping[str, Any] | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.details = dict(details or {})


class InvalidOrder(Refused):
    """The request itself is wrong, and would be at any time."""


class InsufficientFunds(Refused):
    """A balance or an allowance is too small."""


class MarketUnavailable(Refused):
    """The market does not exist, or takes no such request just now."""


class OrderNotFound(Refused):
    """No order of the caller's has that id or client id."""


class NotAuthorized(Refused):
    """The caller or the signature may not do this."""


_CONTRACTS = "Sequencer", "OrderBook", "Account", "Gateway", "Lens", "Router"
_ERROR_SELECTOR = bytes.fromhex("08c379a0")

# Arguments are shown with 8 decimals when they have one of these names.
_FIXED_POINT = frozenset(
    {"price", "amount", "tick", "lot", "notional"}
    | {"maxPrice", "maxAmount", "maxTick", "maxLot", "minNotional", "maxNotional"}
)

_ERRORS: dict[type[Refused], dict[str, str]] = {
    InvalidOrder: {
        "InvalidAction": "there is no request, or its action is not one that a trader may use",
        "UnexpectedField": "the request sets a field that its action does not use",
        "MalformedPacking": "the packed data ends inside a field, or a field is too large for its type",
        "ZeroPrice": "the price must be above zero",
        "ZeroAmount": "the amount must be above zero",
        "PriceOffTick": "price {price} is not a multiple of the tick, {tick}",
        "AmountOffLot": "amount {amount} is not a multiple of the lot, {lot}",
        "PriceTooLarge": "price {price} is above the largest, {maxPrice}",
        "AmountTooLarge": "amount {amount} is above the largest, {maxAmount}",
        "BelowMinNotional": "the order is worth {notional}, below the market's minimum of {minNotional}",
        "AboveMaxNotional": "the order is worth {notional}, above the market's maximum of {maxNotional}",
        "InvalidExpiry": "expiry {expiry} must be after the block time, {blockTime}, and before 2106",
        "InvalidLevels": "levels must be from 1 to {maxLevels}, not {levels}",
        "SwapTooSmall": "a swap must sell at least one lot, which is {minAmountIn} units",
        "WrongCoinAmount": "a swap of {amountIn} units takes that much coin or none, not {value}",
        "NotWrappedCoin": "token {token} does not wrap the chain's coin",
        "ClientIdInUse": "client id {clientId} belongs to order {orderId}, which has not finished",
        "OrderMismatch": "order {orderId} is of another market or side than the request names",
    },
    InsufficientFunds: {
        "InsufficientBalance": "this needs {needed} units of token {token}, and {available} are available",
        "SafeERC20FailedOperation": "token {token} refused the transfer: check the balance and the allowance",
        "InsufficientAllowance": "the token's allowance is too small: approve the vault first",
        "ERC20InsufficientAllowance": "this needs an allowance of {needed} units, and it is {allowance}",
        "ERC20InsufficientBalance": "this needs {needed} units of the token, and {sender} has {balance}",
        "TokenBalanceTooLow": "the wallet holds too little of the token",
    },
    MarketUnavailable: {
        "UnknownMarket": "there is no market with id {pair}",
        "CancelOnly": "the market takes only cancels and reduces just now",
        "QueueFull": "{limit} requests are waiting, so the queue takes only cancels and reduces just now",
        "MarketInAuction": "the market is in an auction, which takes only limit and ioc orders, and no swap",
        "QueueTooBusy": "{waiting} requests wait, which is more than a swap processes: try again shortly",
        "TokenNotListed": "token {token} is in no market",
        "NoOracle": "the market has no price feed",
        "OracleUnavailable": "price feed {feed} does not answer",
        "StaleOraclePrice": "the feed's answer, of time {updatedAt}, is not from the last {maxAge} seconds",
        "InvalidOraclePrice": "the feed's answer, {answer}, is not a usable price",
        "ChainDown": "the uptime feed says that the rollup's sequencer is down, so no price is read",
        "ChainJustRestarted": "the rollup's sequencer is just back: prices count again from time {resumesAt}",
    },
    OrderNotFound: {
        "UnknownOrder": "there is no order {orderId}",
        "UnknownClientId": "no order has client id {clientId}",
        "NotOrderOwner": "order {orderId} belongs to someone else",
        "PlacementSkipped": "the same bundle's order with client id {clientId} was not placed",
    },
    NotAuthorized: {
        "OwnableUnauthorizedAccount": "only the owner may do this, and {account} is not the owner",
        "Unauthorized": "only the exchange's own contracts may make this call",
        "NotDelegate": "{signer} is not a trading key of {trader}, or its grant has expired",
        "InvalidSignature": "the signature is not by {signer} over these fields, chain and exchange",
        "SignatureExpired": "the signature's deadline, {deadline}, has passed",
        "SignatureRevoked": "the signature was revoked: sign again with epoch {currentEpoch}",
        "NonceUsed": "nonce {nonce} has been used or revoked",
    },
    Refused: {
        "MarketExists": "that market is already registered",
        "InvalidPair": "a market needs a symbol and two different tokens",
        "UnsupportedToken": "{token} is not a token with 0 to 18 decimals",
        "InvalidTickOrLot": "the tick must be above 0 and at most {maxTick}, and the lot at most {maxLot}",
        "InexactTickOrLot": "lot {lot} must be whole base units, and tick {tick} times it whole quote units",
        "InvalidNotionalLimits": "notional limits {minNotional} to {maxNotional} are reversed or too large",
        "FeeAboveCap": "a fee may be at most {capBps} bps",
        "RebateAboveTakerFee": "the maker's rebate may be at most the taker's fee, {takerFeeBps} bps",
        "BandTooWide": "the price band may be at most {maxBps} bps",
        "ShareTooLarge": "the matcher's share may be at most {maxBps} bps",
        "InvalidOpening": "opening {opensAt} must be after the block time, {blockTime}, and before 2106",
        "RoundTooLong": "an auction's round may last at most {maxSeconds} seconds",
        "ExponentTooLarge": "the base exponent may be at most {maxExponent}",
        "DepositTooLarge": "the vault has room for {room} more units of this token",
        "InvalidRecipient": "that address cannot receive funds",
        "InvalidDelegate": "a trading key must be another address than the trader's own",
        "TooManyMarkets": "the exchange has as many markets or tokens as it can number",
        "UnknownLevel": "the book has no level at {price}",
        "AlreadyWired": "that contract's address is set already, and cannot change",
        "NotWired": "the three contracts do not know one another's addresses yet",
        "NotAContract": "there is no contract at {target}",
        "OwnableInvalidOwner": "{owner} cannot be the owner",
        "OwnerRequired": "the exchange must keep an owner: transfer the ownership instead",
        "TooLittleGas": "the gas limit leaves less than the {minGas} gas that was to be kept for processing",
        "BelowMinAmountOut": "the swap would give {amountOut} units, below its minimum of {minAmountOut}",
        "DeadlinePassed": "the swap's deadline, {deadline}, has passed",
        "TooMuchWork": "the swap meets more makers than one transaction holds: split it",
        "SwapOutOfGas": "the swap ran out of gas in the book: send it with a higher limit",
        "CoinRefused": "{to} does not accept the chain's coin: take the wrapped token instead",
        "UnexpectedCoin": "the vault takes the chain's coin only as a deposit",
        "LengthMismatch": "a batch needs one level hint and one order hint for each request",
        "IdsNotConsecutive": "a batch's ids must be consecutive, and {requestId} is out of turn",
        "NotAtHead": "the batch starts at request {requestId}, beyond the queue's head, {headId}",
        "NotQueued": "request {requestId} is not in the queue",
        "WrongTail": "the last order of the level is {tail}, not {claimed}",
        "RelayOutOfGas": "the relay's gas limit is too low; no bundle was used up",
        "ReentrancyGuardReentrantCall": "a token called back into the vault during a transfer",
        "SafeCastOverflowedUintDowncast": "{value} does not fit in {bits} bits",
        "SafeCastOverflowedUintToInt": "{value} is too large for a signed number",
        "SafeCastOverflowedIntToUint": "{value} must not be negative",
        "StringTooLong": "the signing domain's name or version, {str}, is too long",
        "InvalidShortString": "the signing domain's name or version is malformed",
    },
}


def decode_revert(data: bytes) -> Refused:
    signature = _by_selector().get(data[:4])
    try:
        values = eth_abi.decode(signature.inputs, data[4:]) if signature else None
    except (DecodingError, UnicodeDecodeError, OverflowError):
        values = None
    if signature is None or values is None:
        return Refused(f"the call reverted with {'0x' + data[:36].hex() if data else 'no reason'}")

    details = dict(zip(signature.input_names, values, strict=True))
    shown = {name: _show(name, value) for name, value in details.items()}
    for kind, templates in _ERRORS.items():
        if signature.name in templates:
            return kind(templates[signature.name].format(**shown), signature.name, details)
    return Refused(
        f"the call reverted with {signature.name}({', '.join(shown.values())})", signature.name, details
    )


def encode_reason(reason: str) -> bytes:
    """Returns the bytes that a `require` with this reason reverts with."""
    return _ERROR_SELECTOR + eth_abi.encode(["bytes"], [reason.encode(errors="replace")])


def _show(name: str, value: Any) -> str:
    if isinstance(value, bytes):
        return "0x" + value.hex()
    return to_text(value) if name in _FIXED_POINT else " ".join(str(value).split())


@cache
def _by_selector() -> dict[bytes, Signature]:
    errors = [
        Signature("Error", _ERROR_SELECTOR, ("string",), ("reason",), ()),
        Signature("Panic", bytes.fromhex("4e487b71"), ("uint256",), ("code",), ()),
        *(error for name in _CONTRACTS for error in signatures(name, "error").values()),
        *_token_errors(),
    ]
    return {error.selector: error for error in errors}


def _token_errors() -> list[Signature]:
    """Returns OpenZeppelin's (ERC-6093) and Solady's token errors, which the vault passes on."""
    sizes = "address", "uint256", "uint256"
    return [
        Signature(
            "ERC20InsufficientAllowance",
            bytes.fromhex("fb8f41b2"),
            sizes,
            ("spender", "allowance", "needed"),
            (),
        ),
        Signature(
            "ERC20InsufficientBalance", bytes.fromhex("e450d38c"), sizes, ("sender", "balance", "needed"), ()
        ),
        Signature("InsufficientAllowance", bytes.fromhex("13be252b"), (), (), ()),
        # Solady calls it InsufficientBalance, which is the name of one of ours.
        Signature("TokenBalanceTooLow", bytes.fromhex("f4d678b8"), (), (), ()),
    ]
