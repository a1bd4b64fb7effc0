"""Follows the chain's blocks, and finds the logs that a node leaves out."""
