"""A local exchange: Anvil, demo traders and the replay of order flow."""
