"""Small pretrained networks that wash a mark out, at the image's own size and on a CPU."""
