"""Drives the contracts and the engine with the same random history, and compares them."""
