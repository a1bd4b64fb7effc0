"""Fairbook: a self-custodial order-book exchange for EVM chains."""
