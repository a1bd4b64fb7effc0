"""A browser wallet whose account is the contract in Multisig.sol."""

import asyncio
import os
from pathlib import Path

import eth_abi
from eth_account import Account
from eth_utils import function_signature_to_4byte_selector, to_bytes

from fairbook.deploy.deployer import created_address
from tests.support.solidity import bytecodes
from tests.web.wallet import BrowserWallet

_EXECUTE = function_signature_to_4byte_selector("execute(bytes32,address,uint256,uint256,bytes)")
_UNDEPLOYED_SUFFIX = bytes.fromhex("6492" * 16)


class Multisig(BrowserWallet):
    """Its first call deploys it. `answer` is what it gives for a transaction.

    That is the hash of the "transaction", or of one that Anvil makes by "impersonation", with no contract.
    Or it is that of the "proposal", an "opaque" id or "nothing" ever, and the call waits for `execute`.
    """

    def __init__(self, rpc_url):
        self._owners = [Account.create() for _ in range(5)]
        super().__init__(self._owners[0], rpc_url)
        self.answer = "transaction"
        self.proposals = asyncio.Queue()
        code = bytecodes(Path(__file__).with_name("Multisig.sol"))["Multisig"]
        self._creation = code + eth_abi.encode(["address[]"], [[key.address for key in self._owners]])
        self._nonce = 0

    @property
    def address(self):
        return created_address(self.key.address, 0)

    async def reset_nonce(self):
        """Impersonation raises it, and an account with a nonce and no code is a key's."""
        await self._ask_node("anvil_setNonce", self.address, "0x0")

    async def execute(self, starved=False):
        """Carries out the oldest proposal, once there is one. A `starved` call runs out of gas."""
        proposal, request = await asyncio.wait_for(self.proposals.get(), 120)
        if not self._nonce:
            await self._ask_node("anvil_setBalance", self.key.address, hex(10**20))
            await self._transact({"data": self._creation})
        value, limit = int(request.get("value", "0x0"), 16), 1000 if starved else int(request["gas"], 16)
        arguments = proposal, request["to"], value, limit, to_bytes(hexstr=request["data"])
        data = _EXECUTE + eth_abi.encode(["bytes32", "address", "uint256", "uint256", "bytes"], arguments)
        return await self._transact({"to": self.address, "data": data})

    async def _transact(self, fields):
        terms = {"chainId": self._chain, "nonce": self._nonce, "gasPrice": 10**11, "gas": 16_000_000}
        self._nonce += 1
        signed = self.key.sign_transaction(fields | terms)
        return await self._ask_node("eth_sendRawTransaction", signed.raw_transaction.to_0x_hex())

    async def _send(self, key, chain, request):
        if self.answer == "impersonation":
            await self._ask_node("anvil_impersonateAccount", self.address)
            sent = await self._ask_node("eth_sendTransaction", request)
            await self._ask_node("anvil_stopImpersonatingAccount", self.address)
            return sent
        proposal = os.urandom(32)
        self.proposals.put_nowait((proposal, request))
        if self.answer == "transaction":
            return await self.execute()
        if self.answer == "nothing":
            await self._page.wait_for_event("close", timeout=0)
        return {"result": "0x" + (proposal if self.answer == "proposal" else os.urandom(32)).hex()}

    def _sign(self, key, message):
        signature = b"".join(owner.sign_typed_data(full_message=message).signature for owner in self._owners)
        if not self._nonce:
            wrapped = eth_abi.encode(["address", "bytes", "bytes"], [key.address, self._creation, signature])
            signature = wrapped + _UNDEPLOYED_SUFFIX
        return "0x" + signature.hex()
