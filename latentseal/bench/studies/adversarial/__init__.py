from typing import Annotated, Any

from pydantic import Field, NonNegativeFloat, PositiveInt

from attacks.adversarial import EMBEDDING, NAME_PATTERN, NAMES, family_of
from latentseal.bench.studies.settings import Decibels, MethodStudy

REMOVAL, FORGERY = "removal", "forgery"
BIT_LEVEL = 1e-4
"""The false-positive rate at which a bare channel's payload counts as read, and as trusted."""


class Adversarial(MethodStudy):
    """Attackers who set out to remove or forge the mark. Naming the suite in `attacks` turns it on too."""

    title = "Removal and forgery"
    tables = ("removal", "forgery")
    takes_channels = takes_covers = True
    attacks: list[Annotated[str, Field(pattern=NAME_PATTERN)]] = Field(default=[*NAMES], min_length=1)
    pairs: PositiveInt = 32
    """Victims. They take at most half of the covers, and the attacker has the rest."""
    size: int = Field(default=512, ge=32)
    """Averaging needs photos of one size, so all are resized to this square, unless `cover_size` is set."""
    model: str | None = "asset:resnet-18"
    epsilons: list[NonNegativeFloat] = Field(default=[2, 4, 6, 8], min_length=1)
    """Of `adv-embedding`, in levels of 255."""
    strengths: list[NonNegativeFloat] = Field(default=[1, 2, 3], min_length=1)
    """How many times `spectral` and `averaging` take their estimate of the mark."""
    photos: list[PositiveInt] = Field(default=[4, 16, 64], min_length=1)
    """How many marked photos are averaged, as far as there are covers to spare."""
    psnrs: list[Decibels] = Field(default=[48, 45, 42, 39, 36], min_length=1)
    """Of the mark that `overwrite` adds."""

    def parts(self) -> dict[str, dict[str, Any]]:
        # Only the attack that needs the model waits for it, or fails without it.
        return {
            name: {"attacks": [name]} | ({} if family_of(name) == EMBEDDING else {"model": None})
            for name in self.attacks
        }
