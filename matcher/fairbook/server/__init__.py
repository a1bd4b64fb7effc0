"""History, market data and the relay, over HTTP and WebSockets."""
