"""The tables of the manual's benchmarks page: ``python -m asv_benchmarks.figures <table>``."""
