"""The node's methods, typed."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from fairbook.node.blocks import BlockTag, Header, Log, Sighting, as_tag, parse_header, parse_sighting
from fairbook.node.errors import MALFORMED, Cause, NodeError, RpcError, understood
from fairbook.node.transactions import TRANSACTION_GAS_CAP, Payload, Receipt, as_json
from fairbook.node.transport import Transport

_MAX_RECEIPTS = 32
# Several calls must fit one simulated block.
_GAS_IN_TURN = 2_000_000


class Rpc(Transport):
    """A node's JSON-RPC methods, with typed arguments and results."""

    last_head: Sighting | None = None
    _has_block_receipts = True

    async def chain_id(self) -> int:
        return await self.number("eth_chainId")

    async def is_syncing(self) -> bool:
        try:
            return bool(await self.call_once("eth_syncing"))
        except RpcError:
            return False

    # Blocks

    async def block_number(self) -> int:
        return await self.number("eth_blockNumber")

    async def header(self, block: BlockTag = "latest") -> Header:
        (header,) = await self.headers([block])
        return header

    async def headers(self, blocks: Sequence[BlockTag]) -> list[Header]:
        return [parse_header(block) for block in await self._blocks(blocks)]

    async def sightings(self, blocks: Sequence[BlockTag]) -> list[Sighting]:
        return [parse_sighting(block) for block in await self._blocks(blocks)]

    async def block_hash(self, number: int) -> str | None:
        """Returns the hash of a block, or None if the node has no such block."""
        block = await self.call("eth_getBlockByNumber", hex(number), False)
        return parse_header(block).hash if block else None

    async def gas_used_in(self, blocks: Sequence[int]) -> int:
        answers = await self._blocks(blocks)
        with understood("block"):
            return sum(int(block["gasUsed"], 16) for block in answers)

    async def transactions_in(self, blocks: Sequence[int]) -> set[str]:
        answers = await self._blocks(blocks)
        with understood("block"):
            return {transaction for block in answers for transaction in block["transactions"]}

    async def pending_time(self, head: Header) -> int | None:
        """The time of the block that is being made; None if the node serves none after `head`.

        Where blocks are made on demand, the latest may be old, and the chain's date far from this machine's.
        """
        with suppress(NodeError, *MALFORMED):
            pending = await self.call_once("eth_getBlockByNumber", "pending", False)
            if pending["number"] is None or int(pending["number"], 16) > head.number:
                return max(int(pending["timestamp"], 16), head.timestamp)
        return None

    async def _blocks(self, blocks: Sequence[BlockTag]) -> list[Any]:
        answers = await self.batch([("eth_getBlockByNumber", (as_tag(block), False)) for block in blocks])
        for block, answer in zip(blocks, answers, strict=True):
            if not answer:
                raise NodeError(f"the node does not have block {block}")
            if block == "latest":
                self.last_head = parse_sighting(answer)
        return answers

    # Logs

    async def logs_between(self, log_filter: Mapping[str, Any], first: int, last: int) -> list[Log]:
        """Returns the logs from block `first` to block `last`, both included.

        A range of several blocks is asked for once, since a narrower one may do better than a retry.
        """
        ask = self.call if first == last else self.call_once
        logs: list[Log] = await ask(
            "eth_getLogs", {**log_filter, "fromBlock": hex(first), "toBlock": hex(last)}
        )
        return logs

    async def logs_since(self, log_filter: Mapping[str, Any], first: int) -> list[Log]:
        """Returns the logs from block `first` to the latest, without a retry."""
        logs: list[Log] = await self.call_once("eth_getLogs", {**log_filter, "fromBlock": hex(first)})
        return logs

    async def logs_in(self, log_filter: Mapping[str, Any], hashes: Sequence[str]) -> list[list[Log]]:
        """Returns the logs of each block, named by hash.

        By number, a node on another fork would answer that there are none.
        """
        return await self.batch([("eth_getLogs", ({**log_filter, "blockHash": each},)) for each in hashes])

    async def logs_by_receipts(self, block_hash: str, known: Sequence[str]) -> list[Log] | None:
        """Every contract's logs in a block that is not empty; None if the node lacks its receipts.

        Of a large block that it will not give in one call, only the `known` transactions are read.
        """
        receipts: Any = None
        if self._has_block_receipts:
            try:
                receipts = await self.call_once("eth_getBlockReceipts", block_hash)
            except NodeError as failure:
                self._has_block_receipts = not (isinstance(failure, RpcError) and failure.is_final)
        with understood("receipt"):
            if not receipts:
                if not (block := await self.call("eth_getBlockByHash", block_hash, False)):
                    raise NodeError(f"the node does not have block {block_hash}")
                transactions = block["transactions"]
                try:
                    receipts = await self.receipts(
                        known if len(transactions) > _MAX_RECEIPTS else transactions
                    )
                except RpcError:
                    return None
            return [log for receipt in receipts for log in receipt["logs"]] if all(receipts) else None

    # State

    async def balance(self, address: str) -> int:
        return await self.number("eth_getBalance", address, "latest")

    async def nonce(self, address: str, block: BlockTag = "latest") -> int:
        return await self.number("eth_getTransactionCount", address, as_tag(block))

    async def codes(self, addresses: Sequence[str]) -> list[bytes]:
        return _as_bytes(await self.batch([("eth_getCode", (address, "latest")) for address in addresses]))

    async def run(
        self,
        calls: Sequence[Payload],
        block: BlockTag = "latest",
        sender: str | None = None,
        gas: int | None = None,
    ) -> list[bytes]:
        """Runs each call with no transaction, and returns its output."""
        asked = [("eth_call", (as_json(call, sender, gas), as_tag(block))) for call in calls]
        return _as_bytes(await self.batch(asked))

    async def run_once(self, call: Payload, block: BlockTag) -> bytes:
        """Runs a call without a retry, for what a node may be unable to run, such as an old block's state."""
        return _as_bytes([await self.call_once("eth_call", as_json(call), as_tag(block))])[0]

    async def estimate_gas(self, call: Payload, sender: str | None, block: int | None = None) -> int:
        at = () if block is None else (hex(block),)
        return await self.number("eth_estimateGas", as_json(call, sender), *at)

    async def is_calls_fault(self, error: RpcError) -> bool:
        """Whether a call or an estimate failed through what it asked for, such as too much gas."""
        if error.is_final:
            return error.cause in (Cause.REVERTED, Cause.CANNOT_RUN)
        try:
            await self.call_once(error.method, {"to": "0x" + "00" * 20}, "latest")
        except RpcError:
            return False
        return True

    async def simulate(self, call: Payload, sender: str, time: int) -> list[Log] | None:
        """Returns the logs that a call would leave in a next block of that time, or None if it would revert.

        Not every node can tell.
        """
        block = {"blockOverrides": {"time": hex(time)}, "calls": [as_json(call, sender, TRANSACTION_GAS_CAP)]}
        with understood("simulation"):
            (result,) = await self._simulate(block, "latest")
            return list(result["logs"]) if int(result["status"], 16) else None

    async def run_in_turn(self, calls: Sequence[Payload], sender: str, block: BlockTag) -> list[bytes | None]:
        """Runs each call on what those before it left. Returns its output, or None if it reverted.

        Not every node can.
        """
        with understood("simulation"):
            asked = [as_json(call, sender, _GAS_IN_TURN) for call in calls]
            results = await self._simulate({"calls": asked}, block)
            return [
                _as_bytes([result["returnData"]])[0] if int(result["status"], 16) else None
                for result, _ in zip(results, calls, strict=True)
            ]

    async def _simulate(self, next_block: dict[str, Any], after: BlockTag) -> Any:
        try:
            answer = await self.call_once("eth_simulateV1", {"blockStateCalls": [next_block]}, as_tag(after))
        except RpcError as error:
            if error.cause is Cause.NO_SUCH_METHOD:
                raise NodeError(
                    "the node has no eth_simulateV1, which some, such as Monad's, leave off by default"
                ) from None
            raise
        return answer[0]["calls"]

    # Transactions

    async def gas_price(self) -> int:
        return await self.number("eth_gasPrice")

    async def suggested_tip(self) -> int:
        try:
            with understood("tip"):
                return int(await self.call_once("eth_maxPriorityFeePerGas"), 16)
        except NodeError:
            price = await self.gas_price()
            await self.header()
            assert self.last_head is not None
            return max(price - self.last_head.base_fee, 1)

    async def send_transaction(self, raw: str) -> None:
        """Broadcasts a signed transaction once. After a failure the caller finds out whether it arrived."""
        await self.call_once("eth_sendRawTransaction", raw)

    async def has_transaction(self, transaction: str) -> bool:
        """Returns whether the transaction is in the node's pool or in a block."""
        return await self.call("eth_getTransactionByHash", transaction) is not None

    async def receipts(self, transactions: Sequence[str]) -> list[Receipt | None]:
        """Returns each transaction's receipt, or None if it is in no block or in one still being built."""
        answers = await self.batch([("eth_getTransactionReceipt", (each,)) for each in transactions])
        with understood("receipt"):
            return [answer if answer and int(answer["blockHash"] or "0", 16) else None for answer in answers]


def _as_bytes(answers: list[Any]) -> list[bytes]:
    with understood("answer"):
        return [bytes.fromhex(answer.removeprefix("0x")) for answer in answers]
