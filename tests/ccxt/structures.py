"""Reads the dictionaries that ccxt returns."""


def fields(item, names):
    """The values of those keys, which are separated by spaces."""
    return [item[name] for name in names.split()]
