"""The calls and views of the spot contracts as typed methods, by job. `Exchange` holds them together."""
