"""The matcher: follows the chain, plans batches and submits them."""
