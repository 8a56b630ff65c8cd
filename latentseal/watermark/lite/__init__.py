"""The `lite` channel: a tiled pattern of sinusoids that needs no training."""
