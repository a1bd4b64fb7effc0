"""Buys 0.1 WETH on the sandbox. Needs its deployment.json, and a key in FAIRBOOK_PRIVATE_KEY."""

from fairbook import Client

with Client("deployment.json") as client:
    client.mint("USDC", "1000")
    client.deposit("USDC", "1000")
    order = client.buy("WETH/USDC", "0.1", slippage="0.01")  # at most 1% over the best ask
    print(f"Order {order.id} is queued")
    report = order.report()
    print(f"{report.status}: {report.filled} WETH at {report.average_price}, fee {report.fee} WETH")
