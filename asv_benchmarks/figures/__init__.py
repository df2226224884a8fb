"""Measure what the manual and the README report, keep it in one file, and write their figures from it."""
