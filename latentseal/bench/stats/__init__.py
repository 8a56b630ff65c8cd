"""Intervals and tests that treat the cover, not the trial, as the independent unit."""
