"""Addresses as people type them."""

from eth_utils.address import is_checksum_address, is_checksum_formatted_address


def fails_checksum(address: str) -> bool:
    """Returns whether the address carries an EIP-55 checksum that is wrong.

    Only an address in mixed letter case carries a checksum, and `is_address` does not test it.
    """
    return is_checksum_formatted_address(address) and not is_checksum_address(address)
