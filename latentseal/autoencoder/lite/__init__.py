"""A text autoencoder that trains on a CPU and runs without torch."""
