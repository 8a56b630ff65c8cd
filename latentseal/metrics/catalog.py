"""What each metric is called, and how to read it."""

import math
from typing import NamedTuple


class Metric(NamedTuple):
    heading: str
    higher_is_better: bool
    scale: str
    number_format: str
    perfect: float
    """The score of an unchanged image."""
    smallest_side: int
    """Smaller images score NaN."""
    assets: tuple[str, ...] = ()


METRICS = {
    "psnr": Metric("PSNR", True, "dB", ".2f", math.inf, 1),
    "ssim": Metric("SSIM", True, "up to 1", ".4f", 1, 7),
    "lpips": Metric("LPIPS", False, "from 0", ".4f", 0, 31, ("lpips-alexnet",)),
    "cvvdp": Metric("ColorVideoVDP", True, "JOD, up to 10", ".3f", 10, 4, ("cvvdp-calibration",)),
    "ssimulacra2": Metric("SSIMULACRA2", True, "up to 100", ".1f", 100, 8),
}
