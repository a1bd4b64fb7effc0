"""What the classes tell ccxt about themselves."""

import ccxt

from fairbook.ccxt.structures import Json
from fairbook.client.funds.exit import REQUESTS_PER_TRANSACTION
from fairbook.client.orders.slippage import DEFAULT_SLIPPAGE

PAGE = 1_000
BATCH = REQUESTS_PER_TRANSACTION
QUOTING_VERSION = 3
"""The first version of the contracts that has the dead man's switch and replaces."""

_SUPPORTED = (
    "spot cancelAllOrders cancelAllOrdersAfter cancelOrder cancelOrderWithClientOrderId cancelOrders "
    "cancelOrdersWithClientOrderId createLimitBuyOrder createLimitOrder createLimitSellOrder "
    "createMarketBuyOrder createMarketBuyOrderWithCost createMarketOrder createMarketSellOrder createOrder "
    "createOrders createPostOnlyOrder createStopLimitOrder createStopLossOrder createStopMarketOrder "
    "createStopOrder createTriggerOrder editOrder editOrderWithClientOrderId fetchBalance "
    "fetchCanceledAndClosedOrders fetchCanceledOrders fetchClosedOrders fetchL2OrderBook fetchMarkets "
    "fetchMyTrades fetchOHLCV fetchOpenOrders fetchOrder fetchOrderBook fetchOrderTrades "
    "fetchOrderWithClientOrderId fetchOrders fetchTicker fetchTickers fetchTime fetchTrades fetchTradingFee "
    "fetchTradingFees"
)
_UNSUPPORTED = "margin swap future option sandbox fetchCurrenciesWs createLimitOrderWs createMarketOrderWs"
_TIMEFRAMES = "1s 1m 3m 5m 15m 30m 1h 2h 4h 6h 8h 12h 1d 3d 1w 1M"


def description() -> Json:
    return {
        "id": "fairbook",
        "name": "Fairbook",
        "dex": True,
        "rateLimit": 20,
        # It covers a whole order, which takes a block to be queued and another to be processed.
        "timeout": 30_000,
        "precisionMode": ccxt.TICK_SIZE,
        "has": dict.fromkeys(_SUPPORTED.split(), True)
        | dict.fromkeys(_UNSUPPORTED.split(), False)
        | {"fetchCurrencies": "emulated"},
        "features": {"spot": _features()},
        "timeframes": {name: name for name in _TIMEFRAMES.split()},
        "fees": {"trading": {"tierBased": False, "percentage": True, "feeSide": "get"}},
        "requiredCredentials": {"apiKey": False, "secret": False, "privateKey": True},
        # No createMarketBuyOrderRequiresPrice: even False would tell a bot that a buy's amount is its cost.
        "options": {"gasless": True, "slippage": DEFAULT_SLIPPAGE, "rpcUrl": None},
    }


def _features() -> Json:
    lookup = {"marginMode": False, "trigger": False, "trailing": False, "symbolRequired": False}
    history = {"limit": PAGE, "daysBack": None, "untilDays": None}
    return {
        "sandbox": False,
        "createOrder": {
            "marginMode": False,
            "triggerPrice": True,
            "triggerPriceType": None,
            "triggerDirection": False,
            "stopLossPrice": True,
            "takeProfitPrice": False,
            "attachedStopLossTakeProfit": None,
            "timeInForce": dict.fromkeys(("GTC", "IOC", "FOK", "PO", "GTD"), True),
            "hedged": False,
            "leverage": False,
            "marketBuyByCost": True,
            "marketBuyRequiresPrice": False,
            "selfTradePrevention": dict.fromkeys(("EXPIRE_MAKER", "EXPIRE_TAKER", "EXPIRE_BOTH"), True)
            | {"NONE": False},
            "trailing": False,
            "iceberg": False,
        },
        "createOrders": {"max": BATCH},
        "fetchMyTrades": history | {"marginMode": False, "symbolRequired": False},
        "fetchOrder": dict(lookup),
        "fetchOpenOrders": lookup | {"limit": None},
        "fetchOrders": lookup | history,
        "fetchClosedOrders": lookup | history | {"daysBackCanceled": None},
        "fetchOHLCV": {"limit": PAGE},
    }
