"""A client's links to its node and its server, and the event loop that they live in."""
