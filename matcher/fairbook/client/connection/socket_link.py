"""The part of a client that lives in one event loop: its socket, and the wallet that listens to it."""

from collections.abc import Sequence

from fairbook.client.connection.listener import Listener, ListeningRpc
from fairbook.node.retry import Backoff
from fairbook.node.sender import PendingTransaction, SendPolicy
from fairbook.node.signing_key import SigningKey
from fairbook.node.transactions import Receipt
from fairbook.protocol.abi import Invocation
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.wallet import Wallet


class SocketLink:
    def __init__(
        self,
        exchange: Exchange,
        ws_urls: Sequence[str],
        key: SigningKey | None,
        given_up: set[PendingTransaction],
        policy: SendPolicy,
    ) -> None:
        self.listener = Listener(exchange, ws_urls)
        self._rpc = ListeningRpc(exchange.rpc.nodes, self.listener, exchange.rpc.proxy)
        self._chain_id = exchange.deployment.chain_id
        self.wallet = Wallet(self._rpc, key, self._chain_id, given_up, policy) if key else None
        if self.wallet:
            self.wallet.pace = self._pace

    async def open(self) -> None:
        """Opens the socket and reads the gas prices, so that the first order waits for neither."""
        await self.listener.open()
        if self._rpc.has_spares:
            await self._rpc.hold_to_chain(self._chain_id)
        await self._rpc.header()
        if self.wallet:
            await self.wallet.read_gas_prices()

    async def close(self) -> None:
        await self.listener.close()
        await self._rpc.close()

    async def transact(self, call: Invocation, gas: int, logs_reach_socket: bool) -> Receipt:
        """Sends a transaction, and waits for its receipt.

        `logs_reach_socket` says that the socket will carry the call's logs.
        """
        assert self.wallet is not None
        self.listener.start()
        self._rpc.awaited_transactions += logs_reach_socket
        try:
            receipt = await self.wallet.transact(call, gas)
        finally:
            self._rpc.awaited_transactions -= logs_reach_socket
        if logs_reach_socket and receipt["logs"] and not self.listener.last_log(receipt["transactionHash"]):
            self.listener.hang_up()
        return receipt

    async def _pace(self, hashes: Sequence[str], looks: Backoff) -> None:
        await (self.listener.pace(hashes, looks) if self._rpc.awaited_transactions else looks.pause())
