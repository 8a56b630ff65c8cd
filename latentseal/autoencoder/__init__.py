"""Text autoencoders and their training."""
