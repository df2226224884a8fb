"""Differencing: stencils, the choice of step, and the estimate of noise."""
