"""The tools beside the methods: checks, covariances, many starts, derivatives from other libraries."""
