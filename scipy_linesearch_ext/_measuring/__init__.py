"""Scales, radii, noise and curvature: functions from an objective and a point to an immutable record."""
