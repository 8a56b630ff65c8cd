"""Every table and figure, by the job that builds it. The workflow imports this, so it stays light."""

from collections.abc import Sequence
from dataclasses import dataclass

from latentseal.errors import LatentSealError, suggest

TABLE_FORMATS = ("csv", "md", "tex")
FIGURE_FORMATS = ("pdf", "png")


@dataclass(frozen=True)
class Exhibits:
    """Tables and figures that one job builds.

    `function` is `module:function`. It takes `Inputs` and returns a `Table` or a `Plot` for each name here.
    """

    name: str
    function: str
    tables: tuple[str, ...] = ()
    figures: tuple[str, ...] = ()
    study: str | None = None
    title: str = ""
    """The heading of the group's section in the report."""

    @property
    def sidecar(self) -> str:
        """The file that takes titles, captions and formatted cells to the report."""
        return f"exhibits/{self.name}.json"

    def inputs(self) -> list[str]:
        """The files that the job reads, relative to the results folder."""
        return ["samples.parquet", *([f"studies/{self.study}.parquet"] if self.study else [])]

    def outputs(self) -> list[str]:
        """The files that the job writes, relative to the results folder."""
        return [
            *(f"tables/{name}.{suffix}" for name in self.tables for suffix in TABLE_FORMATS),
            *(f"figures/{name}.{suffix}" for name in self.figures for suffix in FIGURE_FORMATS),
            self.sidecar,
        ]


_HERE = "latentseal.bench.exhibits"
_LENGTHS = ("bits_tokens", "oversize")


def _study(
    name: str, title: str, function: str, tables: Sequence[str], figures: Sequence[str] = ()
) -> Exhibits:
    return Exhibits(
        name, f"{_HERE}.studies.{function}", tuple(tables), tuple(figures), study=name, title=title
    )


CATALOG = (
    Exhibits(
        "comparison",
        f"{_HERE}.comparison:exhibits",
        tables=("headline", "robustness", "corpora", "wilcoxon"),
        figures=("headline", "robustness", "robustness_bleu"),
        title="Methods compared",
    ),
    Exhibits(
        "confidence",
        f"{_HERE}.confidence:exhibits",
        tables=("roc", "operating_points", "trust", "controls"),
        figures=("roc", "controls"),
        title="Confidence and trust",
    ),
    Exhibits(
        "channel",
        f"{_HERE}.channel:exhibits",
        tables=("cosine", "fidelity", "bits", "edits", "edit_psnr"),
        figures=("cosine", "bits", "edits"),
        title="Channel, capacity and edits",
    ),
    Exhibits(
        "variants",
        f"{_HERE}.variants:exhibits",
        tables=("cosine_psnr", "visibility", "exact_psnr", "cover_size"),
        figures=("cosine_psnr", "visibility", "exact_psnr", "cover_size"),
        study="variants",
        title="PSNR and cover size",
    ),
    _study("codec_channel", "Codecs alone", "codecs:codec_channel", ["codec_channel"], ["codec_channel"]),
    _study("capacity", "Capacity", "codecs:capacity", ["capacity"], ["capacity"]),
    _study("bits_tokens", "Compressed length", "codecs:bits_tokens", _LENGTHS, _LENGTHS),
    _study(
        "key_attacks",
        "What the key withstands",
        "security:exhibits",
        ["known_pairs", "copy_attack"],
        ["known_pairs"],
    ),
    _study("decoding_speed", "Decoding speed", "speed:decoding", ["speed", "throughput"], ["speed"]),
    _study("rotation_speed", "Drawing a rotation", "speed:rotation", ["rotation"]),
    _study("corpus_statistics", "The corpora", "corpora:exhibits", ["datasets", "overlap"], ["overlap"]),
    _study("token_length", "Message length", "autoencoders:token_length", ["tokens"]),
    _study("ablations", "Ablations", "autoencoders:ablations", ["ablations", "parameters"]),
    _study("sweep", "Sweep", "autoencoders:sweep", ["sweep"]),
)

SCORECARD = Exhibits(
    "scorecard", "latentseal.bench.paper.scorecard:build_scorecard", tables=("scorecard",), title="Scorecard"
)
"""Not in CATALOG: it reads the other groups' tables, and its function takes `(results, groups)`."""


def find_group(name: str) -> Exhibits:
    groups = {group.name: group for group in CATALOG}
    if name not in groups:
        raise LatentSealError(f"No group of tables and figures is called '{name}'. {suggest(name, groups)}")
    return groups[name]
