"""Finds out what became of requests: handles, reports and streams."""
