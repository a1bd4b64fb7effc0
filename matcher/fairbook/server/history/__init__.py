"""The database, and the indexer that fills it from the logs."""
