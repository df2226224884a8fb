"""Policies: each looks at the state of a run and returns a decision, which the loop carries out."""
