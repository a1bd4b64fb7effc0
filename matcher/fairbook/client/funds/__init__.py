"""Moves a trader's tokens: deposits, withdrawals, swaps and the exit."""
