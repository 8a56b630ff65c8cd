"""Every study, under its name in a config, in the report's order."""

from typing import Any, get_args

from pydantic import model_validator

from latentseal.bench.studies.adversarial import Adversarial
from latentseal.bench.studies.attack_cost import AttackCost
from latentseal.bench.studies.bits_tokens import BitsTokens
from latentseal.bench.studies.breaking_points import BreakingPoints
from latentseal.bench.studies.capacity import Capacity
from latentseal.bench.studies.codec_channel import CodecChannel
from latentseal.bench.studies.corpus_statistics import CorpusStatistics
from latentseal.bench.studies.counts import Counts
from latentseal.bench.studies.equal_payload import EqualPayload
from latentseal.bench.studies.false_alarms import FalseAlarms
from latentseal.bench.studies.key_attacks import KeyAttacks
from latentseal.bench.studies.learning_curves import LearningCurves
from latentseal.bench.studies.reconstruction import Ablations, Sweep, TokenLength
from latentseal.bench.studies.runtime import Runtime
from latentseal.bench.studies.settings import Study
from latentseal.bench.studies.speed import DecodingSpeed, RotationSpeed
from latentseal.bench.studies.tamper import Tamper
from latentseal.bench.studies.tradeoff import Tradeoff
from latentseal.bench.studies.variants import Variants
from latentseal.support.settings import Settings


class Studies(Settings):
    """A study runs if it is named; `{}` takes its defaults."""

    breaking_points: BreakingPoints | None = None
    tradeoff: Tradeoff | None = None
    false_alarms: FalseAlarms | None = None
    attack_cost: AttackCost | None = None
    runtime: Runtime | None = None
    equal_payload: EqualPayload | None = None
    variants: Variants | None = None
    codec_channel: CodecChannel | None = None
    capacity: Capacity | None = None
    bits_tokens: BitsTokens | None = None
    key_attacks: KeyAttacks | None = None
    adversarial: Adversarial | None = None
    tamper: Tamper | None = None
    decoding_speed: DecodingSpeed | None = None
    rotation_speed: RotationSpeed | None = None
    corpus_statistics: CorpusStatistics | None = None
    counts: Counts | None = None
    learning_curves: LearningCurves | None = None
    token_length: TokenLength | None = None
    ablations: Ablations | None = None
    sweep: Sweep | None = None

    @model_validator(mode="before")
    @classmethod
    def _a_bare_name_means_defaults(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return {name: {} if value is None else value for name, value in given.items()}
        return given

    @classmethod
    def kinds(cls) -> dict[str, type[Study]]:
        return {name: get_args(field.annotation)[0] for name, field in cls.model_fields.items()}

    def enabled(self, on_demand: bool = False) -> dict[str, Study]:
        """Return the studies that the config names, and if asked those that are offered as targets."""
        offered = {name: kind() for name, kind in self.kinds().items() if on_demand and kind.on_demand}
        return offered | {name: study for name, study in self if study is not None}
