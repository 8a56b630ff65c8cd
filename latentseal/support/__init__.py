"""Plumbing that knows nothing of watermarks."""
