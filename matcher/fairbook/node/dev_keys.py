"""Development accounts. Their keys are public, so they must never sign on a real chain."""

from functools import cache
from typing import TYPE_CHECKING

from fairbook.errors import FairbookError

# eth-account is slow to import, so that waits until an account is wanted.
if TYPE_CHECKING:
    from eth_account.signers.local import LocalAccount

DEV_CHAIN_ID = 31337
DEV_MNEMONIC = "test test test test test test test test test test test junk"

_LISTED = 20


@cache
def dev_account(index: int) -> "LocalAccount":
    """The account that Anvil lists at `index`. Indexes past those it funds are valid, and empty."""
    from eth_account import Account
    from eth_account.hdaccount import key_from_seed

    account: LocalAccount = Account.from_key(key_from_seed(_seed(), f"m/44'/60'/0'/0/{index}"))
    return account


def require_dev_chain(chain_id: int) -> None:
    """Raises unless this is the sandbox's chain.

    Call before signing with a development account on a chain that someone else chose.
    """
    if chain_id != DEV_CHAIN_ID:
        raise FairbookError(
            f"development keys are public and may be used on chain {DEV_CHAIN_ID} only, not {chain_id}"
        )


def refuse_dev_key(address: str, chain_id: int) -> None:
    """Raises if the address is a development account's and the chain is not the sandbox's.

    Call before signing with a key that the user gave: it may be one of those that Anvil prints.
    """
    if chain_id != DEV_CHAIN_ID and any(dev_account(index).address == address for index in range(_LISTED)):
        require_dev_chain(chain_id)


@cache
def _seed() -> bytes:
    from eth_account.hdaccount import seed_from_mnemonic

    return seed_from_mnemonic(DEV_MNEMONIC, passphrase="")
