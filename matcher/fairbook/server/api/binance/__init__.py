"""Public market data in the format of Binance's spot API."""
