from pydantic import Field, PositiveInt

from latentseal.bench.studies.settings import Decibels, MethodStudy


class Tradeoff(MethodStudy):
    """Recovery and image quality, both measured at a range of strengths."""

    title = "Recovery against image quality"
    tables = figures = ("tradeoff",)
    on_demand = takes_channels = takes_quality = returns_trials = True
    pairs: PositiveInt = 16
    psnrs: list[Decibels] = Field(default=[36, 39, 42, 45, 48, 51], min_length=1)
    attacks: list[str] = Field(
        default=[
            "jpeg_60",
            "webp_75",
            "noise_10",
            "resize_0.7",
            "crop_70",
            "rotate_10",
            "perspective_0.3",
            "brightness_1.5",
        ],
        min_length=1,
    )

    def attack_names(self) -> list[str]:
        return self.attacks
