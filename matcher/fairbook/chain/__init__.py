"""Talking to the chain: compiled contracts, logs, blocks, transactions and deployment."""
