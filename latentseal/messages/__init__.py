"""The one reader of text files, for the API, the command and the workflow."""

from latentseal.messages.reader import SUFFIXES, read_columns, read_message, read_texts

__all__ = ["SUFFIXES", "read_columns", "read_message", "read_texts"]
