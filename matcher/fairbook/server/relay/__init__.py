"""Takes signed bundles, and sees each through to the queue or to a failure."""
