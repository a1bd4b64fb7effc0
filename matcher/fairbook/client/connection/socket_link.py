"""The part of a client that lives in one event loop: its socket, and the wallet that listens to it."""

from collections.abc import Sequence

from fairbook.client.connection.watch import Watch, WatchedRpc
from fairbook.node.retry import Backoff
from fairbook.node.signing_key import SigningKey
from fairbook.node.transactions import Receipt
from fairbook.protocol.abi import Invocation
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.wallet import Wallet


class SocketLink:
    def __init__(self, exchange: Exchange, key: SigningKey | None) -> None:
        self.watch = Watch(exchange)
        self._rpc = WatchedRpc(exchange.rpc.url, self.watch)
        self.wallet = Wallet(self._rpc, key, exchange.deployment.chain_id) if key else None
        if self.wallet:
            self.wallet.pace = self._pace

    async def open(self) -> None:
        """Opens the socket and reads the gas prices, so that the first order waits for neither."""
        await self.watch.open()
        await self._rpc.header()
        if self.wallet:
            await self.wallet.read_gas_prices()

    async def close(self) -> None:
        await self.watch.close()
        await self._rpc.close()

    async def transact(self, call: Invocation, gas: int, is_watched: bool) -> Receipt:
        """`is_watched` says that the socket will carry the call's logs."""
        assert self.wallet is not None
        self.watch.start()
        self._rpc.watched += is_watched
        try:
            receipt = await self.wallet.transact(call, gas)
        finally:
            self._rpc.watched -= is_watched
        if is_watched and receipt["logs"] and not self.watch.last_log(receipt["transactionHash"]):
            self.watch.hang_up()
        return receipt

    async def _pace(self, hashes: Sequence[str], looks: Backoff) -> None:
        await (self.watch.pace(hashes, looks) if self._rpc.watched else looks.pause())
