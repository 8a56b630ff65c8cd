"""The kinds of study, by what their jobs are given."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, PositiveInt

from latentseal.bench.drawing.section import Section
from latentseal.support.settings import Settings

Cosine = Annotated[float, Field(gt=0, le=1)]
Decibels = Annotated[float, Field(ge=20, le=60)]


class Study(Settings):
    """The fields are a config's to set. The class variables tell the workflow the rest."""

    measured_by: ClassVar[str] = "measure"
    """In the folder's measurement.py. It takes the settings and a Context, and returns a DataFrame."""
    shown_by: ClassVar[str] = "draw"
    """In the folder's drawing.py. It takes `Results`, and yields the `tables` and `figures`."""
    title: ClassVar[str]
    tables: ClassVar[tuple[str, ...]] = ()
    figures: ClassVar[tuple[str, ...]] = ()
    timed: ClassVar[bool] = False
    """A timed study takes every core, so that no other job disturbs it."""
    follows_gpus: ClassVar[bool] = False
    """Whether it wants a GPU if any method does."""
    reads_corpora: ClassVar[bool] = False
    reads_covers: ClassVar[bool] = False
    """Whether it is given the test covers and the experiment's perceptual scores, and no method."""
    takes_attacks: ClassVar[bool] = False
    """Whether it has a job for the experiment's distortions, and one for each attack from a card."""
    reads_models: ClassVar[bool] = False
    """Whether it has a job for each model that is trained for a method."""
    reads: ClassVar[tuple[str, ...]] = ()
    """The trials that its tables and figures read besides its own rows.

    The run's provenance stands for all the trials that it has.
    """
    requires: ClassVar[Mapping[str, str]] = {}
    """The optional modules that its jobs need, each with the command that installs it."""
    on_demand: ClassVar[bool] = False
    """Whether its tables and figures are targets, with its defaults, even if the config does not name it."""

    @classmethod
    def section(cls, name: str) -> Section:
        function = f"{cls.__module__}.drawing:{cls.shown_by}"
        return Section(name, function, cls.tables, cls.figures, study=name, title=cls.title, reads=cls.reads)

    @classmethod
    def measurement(cls) -> str:
        """Return `module:function` of what measures it."""
        return f"{cls.__module__}.measurement:{cls.measured_by}"

    def parts(self) -> dict[str, dict[str, Any]]:
        """By name, the settings that differ in each of several jobs that share the work."""
        return {"": {}}

    def asks_for_gpu(self) -> bool:
        return False

    def attack_names(self) -> list[str]:
        return []


class MethodStudy(Study):
    """A job per method, on the pairs or messages of one corpus."""

    takes_channels: ClassVar[bool] = False
    """Whether bare channels enter too, with random bits as their message."""
    takes_covers: ClassVar[bool] = False
    """Whether it is given all the test covers, and not only those of the pairs."""
    takes_editors: ClassVar[bool] = False
    """Whether it has further jobs, each with one of the experiment's diffusion editors."""
    is_sharded: ClassVar[bool] = False
    """Whether each job takes one of the experiment's shards."""
    uses_channel: ClassVar[bool] = True
    """False if it builds only the codec, so that it holds no GPU for the channel's sake."""
    returns_trials: ClassVar[bool] = False
    """Whether it only adds columns to what its Evaluator scores, so that another job can do the decoding."""
    takes_quality: ClassVar[bool] = False
    """Whether it is given the experiment's perceptual scores to take."""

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
    """A job for each labelled run."""

    varies_length: ClassVar[bool] = False
    """Whether it cuts messages to several lengths, and so needs an adapter that fits each."""

    runs: dict[str, CodecRun] = Field(default_factory=dict)
    messages: PositiveInt = 200
