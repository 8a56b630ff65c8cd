"""Fine-tuning the paper's watermark networks."""

from pathlib import Path

import torch

from latentseal.watermark.neural.checkpoint import SAFETENSORS_FILE, load_watermarker, save_watermarker
from latentseal.watermark.neural.networks import Watermarker, for_vectors
from latentseal.watermark.neural.settings import WatermarkSettings
from latentseal.watermark.neural.task import MarkingTask


class WatermarkTask(MarkingTask):
    network: Watermarker
    layout = torch.channels_last

    def __init__(self, recipe: WatermarkSettings) -> None:
        network = for_vectors(load_watermarker(recipe.start_from))
        super().__init__(recipe, network, network.conventions, network.shape.resolution, recipe.cosine_weight)

    def compile_networks(self) -> None:
        """Both see only squares of one size. The augmentations change every step, and stay uncompiled."""
        self.network.embedder.compile(dynamic=False)
        self.network.extractor.compile(dynamic=False)

    def save(self, out: Path) -> None:
        save_watermarker(self.network, out / SAFETENSORS_FILE)
