"""LLMZip: arithmetic coding of text under a causal language model."""
