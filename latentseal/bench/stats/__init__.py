"""Intervals and tests whose independent units are covers and messages, not trials."""
