"""A browser wallet whose key and answers are in the test's hands."""

import json
from pathlib import Path

import aiohttp
from eth_utils import to_checksum_address

from fairbook.node.dev_keys import DEV_CHAIN_ID

TRANSACTION, SIGNATURE = "eth_sendTransaction", "eth_signTypedData_v4"
CONNECT = "eth_requestAccounts"
SWITCH, ADD = "wallet_switchEthereumChain", "wallet_addEthereumChain"
DECLINED = {"error": {"code": 4001, "message": "User rejected the request."}}


class BrowserWallet:
    """It knows only the chain that it starts on. `prompts` lists what it has asked its user to confirm.

    `while_deciding` is awaited while each prompt is open.
    """

    NAME = "Test Wallet"

    def __init__(self, key, rpc_url, chain_id=DEV_CHAIN_ID):
        self.key = key
        self.prompts = []
        self.declines = False
        self.while_deciding = None
        self.is_locked = False
        self.asked = []
        self.added = []
        self.signed = []
        self.reshape_signature = bytes
        self.spare_gas = []
        self.charges_gas_limit = False
        self.gas_overpaid = []
        self._chain = hex(chain_id)
        self._nodes = {self._chain: rpc_url}

    @property
    def address(self):
        return self.key.address

    async def install(self, page, is_in_app=False):
        self._page = page
        await page.expose_function("askWallet", self._answer)
        script = Path(__file__).with_name("wallet.js").read_text()
        await page.add_init_script(f"({script})({json.dumps(self.NAME)}, {json.dumps(is_in_app)})")

    async def change_account(self, key):
        self.key = key
        await self._emit("accountsChanged", [key.address.lower()])

    async def change_chain(self, chain_id):
        self._chain = hex(chain_id)
        await self._emit("chainChanged", self._chain)

    async def lock(self, is_locked=True):
        self.is_locked = is_locked
        await self._emit("accountsChanged", [] if is_locked else [self.address.lower()])

    async def drop_connection(self):
        await self._emit("disconnect", {"code": 4900})

    async def _answer(self, method, params):
        self.asked.append(method)
        # A prompt is for the account and the chain at which it was opened.
        key, chain = self.key, self._chain
        if method == CONNECT and self.declines:
            return DECLINED
        if method in (TRANSACTION, SIGNATURE, SWITCH, ADD):
            self.prompts.append(method)
            if self.declines:
                return DECLINED
            if self.while_deciding:
                await self.while_deciding()
        if method in ("eth_accounts", CONNECT):
            return {"result": [] if self.is_locked else [self.address.lower()]}
        if method == "eth_chainId":
            return {"result": self._chain}
        if method == ADD:
            self.added.append(params[0])
            self._nodes[params[0]["chainId"]] = params[0]["rpcUrls"][0]
            return {"result": None}
        if method == SWITCH:
            return await self._switch(params[0]["chainId"])
        if method == SIGNATURE:
            self.signed.append(json.loads(params[1]))
            return {"result": self._sign(key, self.signed[-1])}
        if method == TRANSACTION:
            return await self._send(key, chain, params[0])
        answer = await self._ask_node(method, *params)
        if method == "eth_getTransactionReceipt" and self.charges_gas_limit and answer.get("result"):
            await self._charge_limit(answer["result"])
        return answer

    async def _charge_limit(self, receipt):
        """Reports the limit as used, as Monad does, and notes how many times the real use that is."""
        limit = (await self._ask_node("eth_getTransactionByHash", receipt["transactionHash"]))["result"][
            "gas"
        ]
        self.gas_overpaid.append(int(limit, 16) / int(receipt["gasUsed"], 16))
        receipt["gasUsed"] = limit

    async def _switch(self, chain):
        if chain not in self._nodes:
            # As MetaMask wraps it on a phone.
            return {"error": {"code": -32603, "message": "Error.", "data": {"originalError": {"code": 4902}}}}
        self._chain = chain
        await self._emit("chainChanged", chain)
        return {"result": None}

    def _sign(self, key, message):
        return "0x" + self.reshape_signature(bytes(key.sign_typed_data(full_message=message).signature)).hex()

    async def _send(self, key, chain, request):
        call = {name: request[name] for name in ("from", "to", "data")}
        call["value"] = request.get("value", "0x0")
        estimate = (await self._ask_node("eth_estimateGas", call, chain=chain))["result"]
        self.spare_gas.append(int(request["gas"], 16) - int(estimate, 16))
        nonce = (await self._ask_node("eth_getTransactionCount", key.address, "pending", chain=chain))[
            "result"
        ]
        fields = {"to": to_checksum_address(request["to"]), "data": request["data"], "gas": request["gas"]}
        terms = {"chainId": chain, "nonce": nonce, "gasPrice": 10**11, "value": call["value"]}
        signed = key.sign_transaction(fields | terms)
        return await self._ask_node("eth_sendRawTransaction", signed.raw_transaction.to_0x_hex(), chain=chain)

    async def _ask_node(self, method, *params, chain=None):
        message = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        async with aiohttp.request("POST", self._nodes[chain or self._chain], json=message) as response:
            answer = await response.json()
        if "error" in answer:
            # As MetaMask does it, with the node's error inside its own.
            return {"error": {"code": -32603, "message": "Internal JSON-RPC error.", "data": answer["error"]}}
        return answer

    async def _emit(self, event, value):
        await self._page.evaluate("emitted => emitFromWallet(emitted)", [event, value])
