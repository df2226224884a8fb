"""The iteration, the stopping rules, recovery from a failed search, and diagnosis."""
