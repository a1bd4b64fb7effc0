"""Replays with no matcher: each row is one transaction that queues and processes it."""

from collections.abc import Callable, Mapping

from eth_account.signers.local import LocalAccount

from fairbook.node.transactions import TRANSACTION_GAS_CAP
from fairbook.protocol.errors import Refused
from fairbook.protocol.exchange import Exchange
from fairbook.protocol.instant import InstantCall
from fairbook.sandbox.local import LocalChain, end_round
from fairbook.sandbox.replay.record import Record
from fairbook.sandbox.replay.script import Script
from fairbook.textfile import line_error


async def send_rows(
    chain: LocalChain,
    exchange: Exchange,
    script: Script,
    keys: Mapping[str, LocalAccount],
    record: Record,
    progress: Callable[[int], None],
) -> None:
    decoder = await exchange.decoder()
    wallets = {name: chain.wallet(key) for name, key in keys.items()}
    for row, item in script.instructions():
        try:
            if row.action == "clear":
                wallet, finishes = chain.owner, False
                receipts = [await end_round(chain, exchange, script.market)]
            else:
                wallet = wallets[row.trader]
                planned = await InstantCall.plan(exchange, wallet.address, wallet.address, [item])
                finishes = planned.finishes
                # The limit changes no receipt's gas, and an estimate would double the time that a row takes.
                receipts = [await wallet.transact(planned.call, TRANSACTION_GAS_CAP)]
            # Only a clear, or a row with more work than a transaction holds, is left over.
            while not finishes and (waiting := await exchange.queue_bounds()):
                receipts.append(await wallet.transact(exchange.process(waiting.start, [0])))
        except Refused as refusal:
            raise line_error(script.path, row.line, str(refusal)) from None
        record.take(decoder.decode(log for receipt in receipts for log in receipt["logs"]))
        progress(1)
