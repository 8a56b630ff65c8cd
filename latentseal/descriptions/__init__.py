"""Describe a photo, and compare two descriptions."""
