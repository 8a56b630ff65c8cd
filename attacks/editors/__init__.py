"""Attacks that redraw an image with a neural network. Each is named by a card in the folder above."""
