"""Queues the requests that markets need and that no trader is bound to send."""
