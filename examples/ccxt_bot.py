"""A ccxt bot on the sandbox. Needs the ccxt extra, deployment.json, and a key in FAIRBOOK_PRIVATE_KEY."""

import os

from fairbook import Client
from fairbook.ccxt import Fairbook

SYMBOL = "WETH/USDC"

# Deposits are transactions. All that follows is signed, and the relay pays its gas.
with Client("deployment.json") as client:
    client.mint("USDC", "2000")
    client.deposit("USDC", "2000")

exchange = Fairbook({"deployment": "deployment.json", "privateKey": os.environ["FAIRBOOK_PRIVATE_KEY"]})

last = exchange.fetch_ticker(SYMBOL)["last"] or 2000
bid = exchange.create_order(SYMBOL, "limit", "buy", 0.2, last * 0.9, {"postOnly": True})
print(f"bid {bid['amount']} at {bid['price']}: {bid['status']}")

bid = exchange.edit_order(bid["id"], SYMBOL, "limit", "buy", 0.1, last * 0.95)
print(f"now {bid['amount']} at {bid['price']}: {exchange.cancel_order(bid['id'])['status']}")

bought = exchange.create_order(SYMBOL, "market", "buy", 0.1, None, {"slippage": 0.01})
print(f"bought {bought['filled']} at {bought['average']}, fee {bought['fee']['cost']} WETH")
print(f"free: {exchange.fetch_balance()['free']}")
