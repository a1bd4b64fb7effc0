"""A deployment with no chain behind it."""

from fairbook.protocol.deployment import Deployment, MarketEntry

ADDRESS = "0x5FbDB2315678afecb367f032d93F642f64180aa3"
DEPLOYMENT = Deployment(
    chain_id=31337,
    rpc_url="http://127.0.0.1:1",
    ws_url=None,
    api_url=None,
    start_block=3,
    contracts=dict.fromkeys(("Sequencer", "OrderBook", "Account"), ADDRESS),
    markets=(MarketEntry("A/B", "0x" + "ab" * 32, ADDRESS, ADDRESS),),
)
