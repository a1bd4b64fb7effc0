"""Keeps a mirror of the exchange at the chain's head, and saves it."""
