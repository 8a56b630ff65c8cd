"""LLMZip with a keyed check, a cipher and an error-correcting code."""
