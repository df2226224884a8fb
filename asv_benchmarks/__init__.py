"""Benchmarks: `benchmarks` is the suite that asv runs, `figures` prints the tables of the manual."""
