"""All that knows the contracts' ABI: calls, errors, instructions, bundles, logs, steps and hints."""
