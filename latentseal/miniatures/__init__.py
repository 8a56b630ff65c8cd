"""Tiny generated data and random models in the real layouts, for `smoke` and the tests. They mean nothing."""
