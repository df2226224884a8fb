"""Benchmarks: `benchmarks` is the suite that asv runs, `figures` measures what the manual reports."""
