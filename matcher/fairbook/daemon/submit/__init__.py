"""Sends batches and relayed bundles, and follows them to their receipts."""
