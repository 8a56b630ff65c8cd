"""Each graded family as a ladder of strengths, from mild to ruinous, for finding where a mark breaks."""

from typing import NamedTuple

from attacks.suites import graded


class Ladder(NamedTuple):
    family: str
    label: str
    """What a strength measures, with its unit."""
    strengths: tuple[float, ...]
    """The mildest first, so they may rise or fall."""


_SCALES = (0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9)

LADDER_AXES: dict[str, Ladder] = {
    "jpeg": Ladder("jpeg", "JPEG quality (1-100)", (80, 60, 40, 25, 15, 10, 5, 1)),
    "webp": Ladder("webp", "WebP quality (1-100)", (75, 50, 30, 20, 10, 5, 1)),
    "avif": Ladder("avif", "AVIF quality (1-100)", (70, 50, 40, 30, 20, 10, 1)),
    "blur_sigma": Ladder("blur_sigma", "Blur σ (pixels)", (0.5, 1, 2, 3, 5, 8, 16, 32)),
    "median": Ladder("median", "Median kernel (pixels)", (3, 5, 7, 9, 15, 31, 63)),
    "noise": Ladder("noise", "Noise σ (levels of 255)", (5, 10, 20, 40, 80, 160, 255)),
    "resize": Ladder("resize", "Resize (factor on each side)", (0.7, 0.5, 0.35, 0.25, 0.15, 0.1, 0.05)),
    "crop": Ladder("crop", "Crop (% of each side kept)", (90, 70, 60, 50, 40, 32, 20, 5)),
    "rotate": Ladder("rotate", "Rotation (degrees)", (1, 2, 5, 10, 20, 30, 45)),
    "perspective": Ladder("perspective", "Perspective, black fill (distortion scale)", _SCALES),
    "perspective_mirror": Ladder(
        "perspective_mirror",
        "Perspective, mirrored (distortion scale)",
        (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.9),
    ),
    "elastic": Ladder("elastic", "Elastic warp (% of the shorter side)", (0.1, 0.2, 0.35, 0.5, 1, 2, 4, 8)),
    "brightness_down": Ladder("brightness", "Darkening (factor)", (0.5, 0.25, 0.1, 0.05, 0.02, 0.01, 0.005)),
    "brightness_up": Ladder("brightness", "Brightening (factor)", (1.5, 2, 3, 5, 10, 30, 100)),
    "contrast_down": Ladder("contrast", "Less contrast (factor)", (0.5, 0.25, 0.1, 0.05, 0.02, 0.01, 0.005)),
    "contrast_up": Ladder("contrast", "More contrast (factor)", (1.5, 2, 3, 5, 10, 30, 100)),
}

LADDERS: dict[str, list[str]] = {
    name: graded(ladder.family, *ladder.strengths) for name, ladder in LADDER_AXES.items()
}
