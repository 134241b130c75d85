"""neurosim beside its alternatives, on the same work in the same run: `python -m benchmarks`."""
