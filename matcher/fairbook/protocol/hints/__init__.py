"""Hints, which tell the contracts where an order goes in the book and save them a search."""
