"""Turns a trader's requests into instructions, and gets them into the queue by each route."""
