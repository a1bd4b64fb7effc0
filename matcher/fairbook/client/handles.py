"""A queued request, and the ways to wait for what comes of it."""

from collections.abc import Awaitable, Callable

from fairbook.chain.reverts import OrderNotFound, Refused
from fairbook.client.session import Session
from fairbook.client.tracing import Trace, Tracer
from fairbook.client.types import Report
from fairbook.engine.model import ORDERS, Result
from fairbook.errors import FairbookError

WAIT_SECONDS = 120.0


class Reorged(FairbookError):
    """A reorg undid the request's transaction. It may be mined again, under another id."""


class AsyncHandle:
    """A request in the queue. That is all that it says: nothing has been executed yet.

    `id` is the request's, and for a new order the order's too. If a relay skipped the request, `id` is 0 and
    `refusal` says why; waiting then raises it.

    An instant client's request has mostly been processed already. If it is still queued after a few blocks,
    waiting processes the queue from the client's wallet.
    """

    def __init__(
        self,
        session: Session,
        tracer: Tracer,
        verdict: int | Refused,
        transaction: str,
        block: int,
        finish: Callable[[], Awaitable[None]] | None = None,
    ) -> None:
        self.id = verdict if isinstance(verdict, int) else 0
        self.refusal = None if isinstance(verdict, int) else session.explain(verdict)
        self.transaction = transaction
        self._session = session
        self._tracer = tracer
        self._block = block
        self._finish = finish

    def __repr__(self) -> str:
        return f"<skipped request: {self.refusal}>" if self.refusal else f"<queued request {self.id}>"

    async def result(self, timeout: float | None = WAIT_SECONDS) -> Result:
        """Waits until it is processed. OK means that an order rests or waits, or an amendment held."""
        result = (await self._processed(timeout)).result
        assert result is not None
        return result

    async def report(self, timeout: float | None = WAIT_SECONDS, *, finished: bool = False) -> Report:
        """The report of the order concerned, once the request is processed or the order `finished`."""

        async def probe() -> Report | None:
            trace = await self._trace_if_processed()
            if trace is None:
                return None
            if trace.request.action not in ORDERS:
                trace = await self._tracer.trace(trace.request.target)
            report = await self._tracer.report(trace)
            return None if finished and report.result is None else report

        unmet = f"the order of request {self.id} has not finished" if finished else self._unprocessed()
        return await self._session.wait_for(probe, timeout, unmet)

    async def _processed(self, timeout: float | None) -> Trace:
        return await self._session.wait_for(self._trace_if_processed, timeout, self._unprocessed())

    def _unprocessed(self) -> str:
        return f"request {self.id} is still queued" + ("" if self._finish else ": is a matcher running?")

    async def _trace_if_processed(self) -> Trace | None:
        if self.refusal:
            raise self.refusal
        if self.id in await self._session.exchange.queue_bounds():
            if self._finish is None:
                return None
            await self._finish()
        try:
            trace = await self._tracer.trace(self.id, self._block)
        except OrderNotFound:
            trace = None
        if trace is not None and trace.transaction == self.transaction:
            return None if trace.result is None else trace

        # A lagging node looks the same as a reorg, until it has a block as high as ours.
        if await self._session.rpc.number("eth_blockNumber") < self._block:
            return None
        receipt = await self._session.rpc.call("eth_getTransactionReceipt", self.transaction)
        if trace is None and receipt and int(receipt["blockNumber"], 16) == self._block:
            return None
        raise Reorged(
            f"a reorg undid transaction {self.transaction}, so request {self.id} is no longer this one"
        )
