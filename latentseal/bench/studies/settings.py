"""What a config may say about each study."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, NonNegativeFloat, PositiveInt, model_validator

from attacks import SUITES
from latentseal.support.settings import Settings

Cosine = Annotated[float, Field(gt=0, le=1)]
Decibels = Annotated[float, Field(ge=20, le=60)]


class Study(Settings):
    function: ClassVar[str]
    """`module:function` within this package. It takes the settings and a Context, and returns a DataFrame."""
    timed: ClassVar[bool] = False
    """A timed study takes every core, so that no other job disturbs it."""

    def attack_names(self) -> list[str]:
        return []


class MethodStudy(Study):
    """A job per method, on the pairs or messages of one corpus."""

    corpus: str | None = None
    """By default the first that is evaluated."""
    skip: list[str] = Field(default_factory=list)
    """Methods to leave out."""


class CodecRun(Settings):
    """A method's codec, perhaps with other arguments, on the messages of a corpus."""

    method: str
    corpus: str
    trained_on: str | None = None
    """Fills `{corpus}` in the card, if not `corpus`."""
    split: Literal["validation", "test", "hard"] = "test"
    codec: dict[str, Any] = Field(default_factory=dict)
    dimension: PositiveInt | None = None
    """The payload's size, if not the card's."""


class CodecStudy(Study):
    """One job for several labelled runs."""

    runs: dict[str, CodecRun] = Field(default_factory=dict)
    messages: PositiveInt = 200


class Variants(MethodStudy):
    """The first pairs again, at other strengths and on square covers."""

    function = "variants:measure"
    pairs: PositiveInt = 32
    cosine_psnrs: list[Decibels] = Field(default=[41, 42, 43])
    """Strengths at which all of `attacks` run."""
    attacks: list[str] = Field(default=[*SUITES["paper"], "blur_17"])
    sweep_psnrs: list[Decibels] = Field(default=[38, 40, 45, 48])
    """Strengths at which only `sweep_attacks` run."""
    sweep_attacks: list[str] = Field(default=["identity", "jpeg_60", "noise_10", "crop_90"])
    cover_size: int = Field(default=256, ge=32)
    size_attacks: list[str] = Field(default=SUITES["web"])
    """Further attacks for comparing the two sizes."""
    lpips: str | None = None
    """A file of torchvision's AlexNet weights; without it LPIPS is left out."""

    def attack_names(self) -> list[str]:
        return [*self.attacks, *self.sweep_attacks, *self.size_attacks]


class CodecChannel(MethodStudy):
    """Each codec alone, with noise that leaves a set cosine to the sent payload."""

    function = "codecs:measure_channel"
    messages: PositiveInt = 200
    cosines: list[Cosine] = Field(default=[0.6, 0.7, 0.8, 0.85, 0.9, 0.925, 0.95, 0.975, 0.99, 1.0])


class Capacity(MethodStudy):
    """Random hexadecimal IDs, which no model can compress, as messages."""

    function = "capacity:measure"
    pairs: PositiveInt = 32
    id_bits: list[Annotated[int, Field(gt=0, multiple_of=4)]] = Field(
        default=[32, 64, 96, 128, 160, 192, 256, 320]
    )
    attacks: list[str] = Field(default=["identity", "jpeg_60"])

    def attack_names(self) -> list[str]:
        return self.attacks


class KeyAttacks(MethodStudy):
    """Estimate the rotation from known pairs, and copy a payload to another photo."""

    function = "security:measure"
    known_pairs: list[PositiveInt] = Field(default=[32, 64, 128, 192, 256, 384, 512, 1024])
    cosine: Cosine = 0.984
    """Between each known latent and what the attacker extracts."""
    messages: PositiveInt = 64
    pairs: int = Field(default=32, ge=2)


class DecodingSpeed(MethodStudy):
    function = "speed:measure_decoding"
    timed = True
    batch_sizes: list[PositiveInt] = Field(default=[1, 8, 32, 128])
    repeats: PositiveInt = 5


class RotationSpeed(Study):
    """The four generators of Haar rotations that the paper times."""

    function = "speed:measure_rotations"
    timed = True
    dimensions: list[PositiveInt] = Field(default=[32, 64, 128, 256])
    batch_sizes: list[PositiveInt] = Field(default=[1, 4, 16, 64, 256])
    repeats: PositiveInt = 5


class CorpusStatistics(Study):
    """Split sizes, and n-gram overlap between train and test."""

    function = "corpora:measure"


class BitsTokens(CodecStudy):
    """Compressed length against the number of tokens."""

    function = "codecs:measure_bits"
    tokens: list[PositiveInt] = Field(default=[10, 20, 30, 40])


class Reconstruction(CodecStudy):
    """Autoencoders alone, with Gaussian noise on the latent."""

    function = "codecs:measure_reconstruction"
    sigmas: list[NonNegativeFloat] = Field(default=[0, 0.01])


class Studies(Settings):
    """A study runs if it is named; `{}` takes its defaults."""

    variants: Variants | None = None
    codec_channel: CodecChannel | None = None
    capacity: Capacity | None = None
    key_attacks: KeyAttacks | None = None
    decoding_speed: DecodingSpeed | None = None
    rotation_speed: RotationSpeed | None = None
    corpus_statistics: CorpusStatistics | None = None
    bits_tokens: BitsTokens | None = None
    token_length: Reconstruction | None = None
    ablations: Reconstruction | None = None
    sweep: Reconstruction | None = None

    @model_validator(mode="before")
    @classmethod
    def _a_bare_name_means_defaults(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return {name: {} if value is None else value for name, value in given.items()}
        return given

    def enabled(self) -> dict[str, Study]:
        return {name: study for name, study in self if study is not None}
