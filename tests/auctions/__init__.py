"""Markets that trade in rounds, on the real contracts."""
