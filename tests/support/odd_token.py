"""The token in OddToken.sol, which takes on the habits of real ones."""

from dataclasses import dataclass
from pathlib import Path

from eth_abi import encode
from eth_utils import function_signature_to_4byte_selector as selector
from eth_utils import to_checksum_address

from fairbook.protocol.abi import Invocation
from fairbook.sandbox.local import LocalChain
from tests.support.solidity import bytecodes


@dataclass
class OddToken:
    chain: LocalChain
    address: str

    @classmethod
    async def create(cls, chain, *habits, decimals=18, symbol=encode(["string"], ["ODD"])):  # noqa: B008
        """`symbol` is the raw answer. It has no `name` and no permit."""
        token = cls(chain, await _create(chain, "OddToken"))
        await token.answer("decimals()", encode(["uint256"], [decimals]))
        await token.answer("symbol()", symbol)
        await token.take_on(*habits)
        return token

    async def take_on(self, *habits):
        for habit in habits:
            await self.call("set(string)", habit)

    async def answer(self, function, data):
        await self.call("answer(bytes4,bytes)", selector(function), data)

    async def second_address(self):
        proxy = await _create(self.chain, "SecondAddress", encode(["address"], [self.address]))
        await self.call("setSecondAddress(address)", proxy)
        return OddToken(self.chain, proxy)

    async def call(self, function, *args, key=None):
        types = function.partition("(")[2].removesuffix(")").split(",")
        wallet = self.chain.wallet(key) if key else self.chain.owner
        await wallet.transact(Invocation(self.address, selector(function) + encode(types, args)))


async def _create(chain, name, arguments=b""):
    code = bytecodes(Path(__file__).with_name("OddToken.sol"))[name]
    receipt = await chain.owner.transact(Invocation(None, code + arguments))
    return to_checksum_address(receipt["contractAddress"])
