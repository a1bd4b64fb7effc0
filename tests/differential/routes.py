"""Sends the same requests by each route from one state, and compares all that a trader can see."""

from typing import NamedTuple

from eth_account.signers.local import LocalAccount

from fairbook.node.transactions import TRANSACTION_GAS_CAP, succeeded
from fairbook.protocol import steps
from fairbook.protocol.exchange import NO_ADDRESS
from fairbook.protocol.instructions import Instruction, pack_instructions
from tests.differential.world import MATCHERS


class Turn(NamedTuple):
    """Instructions that the Sequencer takes at `time`. They are processed before the next turn."""

    time: int
    trader: LocalAccount
    instructions: list[Instruction]


class Routes:
    def __init__(self, world, referee, holdings):
        self._chain, self._exchange = world.chain, world.exchange
        self._referee = referee
        self._holdings = holdings

    async def compare(self, play_mixed):
        """`play_mixed` sends turns by any mix of routes, and returns them. The chain ends as it left it."""
        rpc, referee = self._chain.rpc, self._referee
        snapshot, referee.progress_file = await rpc.call("evm_snapshot"), []
        turns = await play_mixed()
        blocks, referee.progress_file = referee.progress_file, None
        mixed = await self._seen([receipt for *_, receipts in blocks for receipt in receipts])

        for name, route in (("queued", self._queued), ("instant", self._instant)):
            await rpc.call("evm_revert", snapshot)
            snapshot = await rpc.call("evm_snapshot")
            receipts = [receipt for turn in turns for receipt in await self._play(turn, route(turn))]
            assert await self._seen(receipts) == mixed, f"the {name} route differs from a mix of routes"

        await rpc.call("evm_revert", snapshot)
        for time, sendings, gas, _ in blocks:
            await self._mine(time, sendings, gas)
        referee.tally.seen["check", "every route"] += 1

    def _queued(self, turn):
        return self._exchange.enqueue(*turn.instructions)

    def _instant(self, turn):
        packed = pack_instructions(turn.instructions)
        return self._exchange.sequencer("submitAndProcess", packed, steps.PER_CALL, 0, [], NO_ADDRESS)

    async def _play(self, turn, call):
        receipts = await self._mine(turn.time, [(turn.trader, call)])
        while waiting := await self._exchange.queue_bounds():
            call = self._exchange.process(waiting.start, [0] * len(waiting))
            receipts += await self._mine(turn.time, [(MATCHERS[0], call)])
            assert succeeded(receipts[-1]), "the queue is jammed"
        return receipts

    async def _mine(self, time, sendings, gas=TRANSACTION_GAS_CAP):
        await self._chain.rpc.call("evm_setNextBlockTimestamp", time)
        return await self._chain.mine(sendings, gas)

    async def _seen(self, receipts):
        logs = self._referee.traders_logs([log for receipt in receipts for log in receipt["logs"]])
        return logs, await self._exchange.balances(self._holdings)
