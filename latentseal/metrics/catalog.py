"""The project's own metrics. A card is read only when it is asked for, so a job depends on no other."""

from functools import cache
from pathlib import Path
from typing import Literal, get_args

from latentseal.cards.references import find_references
from latentseal.cards.registry import read_card
from latentseal.cards.schema import MetricCard

Perceptual = Literal["lpips", "cvvdp", "ssimulacra2"]
PERCEPTUAL = get_args(Perceptual)
"""The image metrics that cost more than most methods' embedding."""
IMAGE_METRICS = ("psnr", "ssim", *PERCEPTUAL)
TEXT_METRICS = ("exact", "bleu4", "sbert")
BIT_METRICS = ("bit_accuracy", "cosine")


@cache
def built_in(name: str) -> MetricCard:
    card = read_card(Path(__file__).with_name(f"{name}.yaml"))
    assert isinstance(card, MetricCard)
    return card


def assets_of(name: str) -> list[str]:
    return [asset for _, asset in find_references(built_in(name).metric.args)]
