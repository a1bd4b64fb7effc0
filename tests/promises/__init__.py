"""The promises on prices and on stalls, tested through the project's own tools."""
