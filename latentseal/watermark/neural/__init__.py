"""Watermarks that are PyTorch networks: the paper's, published ones and a user's own, and their training."""
