"""Reads markets, books and auctions, in the units that people use."""
