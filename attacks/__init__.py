"""Distortions and image editors."""
