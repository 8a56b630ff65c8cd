from pydantic import Field, PositiveInt

from latentseal.bench.studies.settings import Cosine, MethodStudy


class KeyAttacks(MethodStudy):
    """Estimate the rotation from known pairs, and copy a payload to another photo."""

    title = "What the key withstands"
    tables = ("known_pairs", "copy_attack")
    figures = ("known_pairs",)
    known_pairs: list[PositiveInt] = Field(default=[32, 64, 128, 192, 256, 384, 512, 1024])
    cosine: Cosine = 0.984
    """Between each known latent and what the attacker extracts."""
    messages: PositiveInt = 64
    pairs: int = Field(default=32, ge=2)
