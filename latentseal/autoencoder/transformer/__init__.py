"""The paper's text autoencoder: ModernBERT with LoRA, a latent on the sphere, and a Transformer decoder."""
