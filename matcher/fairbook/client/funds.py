"""Moves tokens between a wallet and the vault."""

import asyncio
from decimal import Decimal

import eth_abi.abi as eth_abi
from eth_account.messages import SignableMessage
from eth_utils.crypto import keccak

from fairbook.chain.abi import Invocation, erc20
from fairbook.chain.calls import read, read_all
from fairbook.chain.devkeys import DEV_CHAIN_ID
from fairbook.chain.events import FeesPaidOut, Transfer
from fairbook.chain.reverts import InsufficientFunds, NotAuthorized, Refused
from fairbook.client.session import Session
from fairbook.client.types import Balance, Token
from fairbook.units import Number, to_decimal, to_text, to_units

_PERMIT_TYPE = keccak(
    text="Permit(address owner,address spender,uint256 value,uint256 nonce,uint256 deadline)"
)
_PERMIT_SECONDS = 3600


class Funds:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._vault = session.exchange.account
        # Two deposits at once would overwrite each other's allowance.
        self._depositing = asyncio.Lock()

    async def balances(self) -> dict[str, Balance]:
        session = self._session
        await session.catalog.refresh()
        found = {}
        for token in session.catalog.tokens.values():
            calls = [
                self._vault("getBalance", session.trader, token.address),
                erc20(token.address)("balanceOf", session.trader),
            ]
            in_vault, in_wallet = await read_all(session.rpc, calls)
            label = session.catalog.label(token)
            found[label] = Balance(
                label, *(to_decimal(units, token.decimals) for units in (*in_vault, in_wallet))
            )
        return found

    async def deposit(self, token: Token, amount: Number, permit: bool) -> Decimal:
        session, contract, owner = self._session, erc20(token.address), self._own_address()
        units = to_units(amount, "amount", token.decimals)
        async with self._depositing:
            calls = [contract("balanceOf", owner), contract("allowance", owner, self._vault.address)]
            held, allowance = await read_all(session.rpc, calls)
            if held < units:
                message = (
                    f"the wallet {owner} holds {to_text(held, token.decimals)} {token.symbol}, not {amount}"
                )
                raise InsufficientFunds(message)
            if allowance < units and permit:
                return await self._moved(token, await self._with_permit(token, units))
            if allowance < units:
                # Some tokens refuse to change an allowance that is not zero.
                for value in (0, units) if allowance else (units,):
                    await session.transact(contract("approve", self._vault.address, value))
            return await self._moved(token, self._vault("deposit", token.address, units))

    async def withdraw(self, token: Token, amount: Number | None) -> Decimal:
        if amount is not None:
            self._own_address()
            return await self._moved(
                token, self._vault("withdraw", token.address, to_units(amount, "amount", token.decimals))
            )
        (balance,) = await self._session.exchange.balances([(self._own_address(), token.address)])
        if not balance.available:
            return Decimal(0)
        return await self._moved(token, self._vault("withdraw", token.address, balance.available))

    async def claim_rewards(self) -> dict[str, Decimal]:
        session, claimed = self._session, {}
        await session.catalog.refresh()
        for token in session.catalog.tokens.values():
            if await read(session.rpc, self._vault("getReward", session.key.address, token.address)):
                claimed[session.catalog.label(token)] = await self._moved(
                    token, self._vault("claimReward", token.address)
                )
        return claimed

    async def mint(self, token: Token, amount: Number) -> None:
        if self._session.exchange.deployment.chain_id != DEV_CHAIN_ID:
            raise Refused("only the sandbox's tokens can be minted")
        units = to_units(amount, "amount", token.decimals)
        await self._session.transact(erc20(token.address)("mint", self._session.trader, units))

    def _own_address(self) -> str:
        if self._session.is_delegate:
            raise NotAuthorized(f"a trading key cannot deposit or withdraw for {self._session.trader}")
        return self._session.trader

    async def _moved(self, token: Token, call: Invocation) -> Decimal:
        """Sends the call, and returns what the vault says went in or out."""
        events = self._session.decoder().decode((await self._session.transact(call))["logs"])
        units = sum(abs(event.amount) for event in events if isinstance(event, Transfer | FeesPaidOut))
        return to_decimal(units, token.decimals)

    async def _with_permit(self, token: Token, units: int) -> Invocation:
        session, contract = self._session, erc20(token.address)
        try:
            domain, nonce = await read_all(
                session.rpc, [contract("DOMAIN_SEPARATOR"), contract("nonces", session.trader)]
            )
        except Refused:
            raise Refused(f"{token.symbol} has no EIP-2612 permit: deposit without one") from None
        deadline = await session.now() + _PERMIT_SECONDS
        fields = _PERMIT_TYPE, session.trader, self._vault.address, units, nonce, deadline
        body = keccak(eth_abi.encode(["bytes32", "address", "address", *["uint256"] * 3], fields))
        signed = session.key.sign_message(SignableMessage(b"\x01", domain, body))
        signature = signed.v, signed.r.to_bytes(32), signed.s.to_bytes(32)
        return self._vault("depositWithPermit", token.address, units, deadline, *signature)
