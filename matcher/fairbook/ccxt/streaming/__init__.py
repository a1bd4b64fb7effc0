"""The `watch_*` methods of ccxt.pro, on the server's stream."""
