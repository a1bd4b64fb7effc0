"""Fairbook on EthereumJS, a client that shares no code with Anvil."""
