"""Corpora and covers: from their sources to the files that the other stages read."""
