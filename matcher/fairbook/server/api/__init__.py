"""Routes and streams."""
