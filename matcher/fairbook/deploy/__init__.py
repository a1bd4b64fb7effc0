"""Launching an exchange: its listings, the checks before any gas is spent, and the owner's actions."""
