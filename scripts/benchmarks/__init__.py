"""The suites of scripts/benchmark."""
