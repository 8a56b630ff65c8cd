"""The protocol that every method meets."""
