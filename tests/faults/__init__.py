"""The matcher against a node that misbehaves."""
