"""Tuned linear algebra. Each kernel is tested against its plain formula."""
