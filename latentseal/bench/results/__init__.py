"""A results folder: where its files are, what its jobs recorded, and the one class that reads it."""
