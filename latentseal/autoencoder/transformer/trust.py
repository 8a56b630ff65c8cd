"""A model's own trust threshold."""

import warnings
from pathlib import Path
from typing import Self

from latentseal.autoencoder.codec import PAPER_THRESHOLD
from latentseal.autoencoder.transformer.weights import RELEASE_FILE
from latentseal.errors import LatentSealError, LatentSealWarning
from latentseal.support.files import write_text
from latentseal.support.settings import Settings
from latentseal.support.yamlfile import check, read_yaml

TRUST_FILE = "trust.json"


class Trust(Settings):
    """A trust threshold, with the counts of the trials that chose it."""

    threshold: float
    trials: int
    wrong: int
    trusted: int
    trusted_wrong: int

    def save(self, folder: Path) -> None:
        write_text(folder / TRUST_FILE, self.model_dump_json(indent=1) + "\n")

    @classmethod
    def load(cls, folder: Path) -> Self:
        if not (path := folder / TRUST_FILE).is_file():
            raise LatentSealError(f"{folder} has no {TRUST_FILE}, so give its codec a `threshold`.")
        return check(cls, read_yaml(path), path)


def default_threshold(folder: Path) -> float:
    """Return the model's own threshold. The authors' model and an earlier release's have none."""
    if (folder / TRUST_FILE).is_file():
        return Trust.load(folder).threshold
    if not (folder / RELEASE_FILE).is_file():
        warnings.warn(
            f"{folder} has no trust threshold of its own, so it is judged by the paper's, {PAPER_THRESHOLD}. "
            "Give its codec a `threshold` from its run's tables/operating_points.",
            LatentSealWarning,
            stacklevel=2,
        )
    return PAPER_THRESHOLD
