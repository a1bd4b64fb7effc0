"""Replays a file of order flow, on a chain of its own or through the engine alone."""
