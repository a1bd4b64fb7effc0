"""The book and its matching rules. Pure: integers only, no I/O, no clock, and the contracts' answers."""
