"""Attacks that redraw an image with a neural network. Each is named by a card in the folder above."""

import os

# On a GPU, the pipelines' text encoders would fetch unpinned native code from the hub, and run it.
os.environ.setdefault("USE_HUB_KERNELS", "NO")
