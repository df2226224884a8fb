"""Worker pools, and what crosses between processes."""
