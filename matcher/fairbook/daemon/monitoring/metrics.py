"""The matcher's Prometheus metrics."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from fairbook.node.transactions import Receipt, fee_paid, gas_used, succeeded

_LATENCY_BUCKETS = (0.1, 0.25, 0.5, 1, 2, 4, 8, 15, 30, 60, 300)


class Metrics:
    """One matcher's gauges and counters.

    Each matcher has a registry of its own, so that several can run in one process.
    """

    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.ready = self._gauge("ready", "1 while /ready answers 200, else 0")
        self.queue_depth = self._gauge("queue_depth", "Requests waiting")
        self.queue_age = self._gauge("queue_age_seconds", "How long the head request has waited")
        self.lag = self._gauge("lag_blocks", "Blocks between the node's head and the mirror")
        self.block = self._gauge("block", "The mirror's block")
        self.orders = self._gauge("orders", "Resting and waiting orders, once the queue is processed")
        self.in_flight = self._gauge("transactions_in_flight", "Transactions sent and not yet mined")
        self.key_balance = self._gauge("key_balance_wei", "The key's money for gas")
        self.mismatches = self._gauge("plan_mismatches", "Batches whose logs differed from the plan")
        self.replacements = self._gauge("replacements", "Stuck transactions sent again at a higher fee")
        self.transactions = self._counter("transactions", "Transactions mined", "kind")
        self.reverts = self._counter("reverts", "Transactions that reverted", "kind")
        self.gas_used = self._counter("gas_used", "Gas used", "kind")
        self.gas_limit = self._counter("gas_limit", "Gas limits of the transactions mined", "kind")
        self.gas_cost = self._counter("gas_cost_wei", "Paid for transactions, with the fees that rollups add")
        self.fees_earned = self._counter("fees_earned_units", "This matcher's share of fees", "token")
        self.reorgs = self._counter("reorgs", "Reorgs rolled back")
        self.resyncs = self._counter("resyncs", "Rebuilds from the deployment's start block")
        self.audits = self._counter("audits", "Audits against the chain", "result")
        # Prometheus sees no increase in a series that begins at 1.
        for result in ("agrees", "differs", "insolvent", "failed"):
            self.audits.labels(result)
        self.latency = Histogram(
            "fairbook_latency_seconds",
            "From seeing a request queued to seeing it processed",
            buckets=_LATENCY_BUCKETS,
            registry=self.registry,
        )

    def count_transaction(self, kind: str, receipt: Receipt, gas_limit: int) -> None:
        self.transactions.labels(kind).inc()
        self.reverts.labels(kind).inc(not succeeded(receipt))
        self.gas_used.labels(kind).inc(gas_used(receipt))
        self.gas_limit.labels(kind).inc(gas_limit)
        self.gas_cost.inc(fee_paid(receipt))

    def _gauge(self, name: str, meaning: str) -> Gauge:
        return Gauge(f"fairbook_{name}", meaning, registry=self.registry)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"fairbook_{name}", meaning, labels, registry=self.registry)
