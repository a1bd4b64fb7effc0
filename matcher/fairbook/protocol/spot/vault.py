"""The Account's calls and views that concern tokens: deposits, withdrawals, rewards and solvency."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from fairbook.node.blocks import BlockTag
from fairbook.protocol.abi import Invocation, erc20
from fairbook.protocol.bulk_reads import read_in_bulk
from fairbook.protocol.calls import read, read_all
from fairbook.protocol.errors import Refused
from fairbook.protocol.tokens import Permit, throws_as_refusals
from fairbook.protocol.versions.adapter import SpotContracts


class Holdings(NamedTuple):
    """What a trader has of one token, in the vault and in their wallet."""

    available: int
    locked: int
    total: int
    wallet: int


class Reserves(NamedTuple):
    """What the vault `held` of a token, against its `liabilities`. Those include the `fees` and rewards."""

    fees: int
    liabilities: int
    held: int


class Vault:
    """Makes the vault's calls, and reads its views. Amounts are in the token's own units."""

    def __init__(self, contracts: SpotContracts) -> None:
        self.address = contracts.account.address
        self._rpc = contracts.rpc
        self._account = contracts.account

    def deposit(self, token: str, units: int) -> Invocation:
        return self._account("deposit", token, units)

    def deposit_with_permit(self, token: str, units: int, permit: Permit) -> Invocation:
        return self._account("depositWithPermit", token, units, *permit)

    def deposit_coin(self, wrapped_coin: str, units: int) -> Invocation:
        return replace(self._account("depositCoin", wrapped_coin), value=units)

    def withdraw(self, token: str, units: int) -> Invocation:
        return self._account("withdraw", token, units)

    def withdraw_coin(self, wrapped_coin: str, units: int, recipient: str) -> Invocation:
        return self._account("withdrawCoin", wrapped_coin, units, recipient)

    def claim_reward(self, token: str) -> Invocation:
        return self._account("claimReward", token)

    async def holdings(self, trader: str, token: str, block: BlockTag) -> Holdings:
        calls = [self._account("getBalance", trader, token), erc20(token)("balanceOf", trader)]
        try:
            with throws_as_refusals():
                (available, locked, total), in_wallet = await read_all(self._rpc, calls, block)
        except Refused:
            # A token that has stopped answering must not hide what the vault owes, in it or in others.
            (available, locked, total), in_wallet = await read(self._rpc, calls[0], block), 0
        return Holdings(available, locked, total, in_wallet)

    async def all_holdings(self, trader: str, tokens: Sequence[str], block: BlockTag) -> list[Holdings]:
        """Returns `holdings` for each token."""
        rows = await read_in_bulk(
            self._rpc, "HoldingsReader", [self.address, trader], tokens, "uint256[3]", block
        )
        if rows is None:
            return [await self.holdings(trader, token, block) for token in tokens]
        return [Holdings(available, locked, available + locked, wallet) for available, locked, wallet in rows]

    async def reward(self, matcher: str, token: str, block: BlockTag) -> int:
        """Returns what a matcher has earned and not claimed."""
        return int(await read(self._rpc, self._account("getReward", matcher, token), block))

    async def owners_fees(self, token: str) -> int:
        """Returns the fees that the owner can withdraw."""
        fees, _ = await read(self._rpc, self._account("getFees", token))
        return int(fees)

    async def reserves(self, token: str, block: BlockTag) -> Reserves:
        calls = [
            self._account("getFees", token),
            self._account("getLiabilities", token),
            erc20(token)("balanceOf", self.address),
        ]
        with throws_as_refusals():
            fees, liabilities, held = await read_all(self._rpc, calls, block)
        return Reserves(sum(fees), liabilities, held)
