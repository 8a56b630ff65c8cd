from pydantic import Field, PositiveInt

from attacks import SUITES
from latentseal.bench.studies.settings import Decibels, MethodStudy


class Variants(MethodStudy):
    """The first pairs again, at other strengths and on square covers."""

    takes_quality = returns_trials = True
    title = "PSNR and cover size"
    tables = ("cosine_psnr", "visibility", "exact_psnr", "cover_size")
    figures = ("cosine_psnr", "visibility", "exact_psnr", "cover_size")
    pairs: PositiveInt = 32
    cosine_psnrs: list[Decibels] = Field(default=[41, 42, 43])
    """Strengths at which all of `attacks` run."""
    attacks: list[str] = Field(default=[*SUITES["paper"], "blur_17"])
    sweep_psnrs: list[Decibels] = Field(default=[38, 40, 45, 48])
    """Strengths at which only `sweep_attacks` run."""
    sweep_attacks: list[str] = Field(default=["identity", "jpeg_60", "noise_10", "crop_90"])
    cover_size: int = Field(default=256, ge=32, le=8192)
    size_attacks: list[str] = Field(default=SUITES["web"])
    """Further attacks for comparing the two sizes."""
    lpips: str | None = None
    """A file of torchvision's AlexNet weights, in place of the asset's."""

    def attack_names(self) -> list[str]:
        return [*self.attacks, *self.sweep_attacks, *self.size_attacks]
