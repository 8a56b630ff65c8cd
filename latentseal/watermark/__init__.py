"""Channels, which carry a payload in an image, and their training."""
