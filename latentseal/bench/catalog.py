"""Every table and figure, by the job that builds it. The workflow imports this, so it stays light."""

from latentseal.bench.drawing.section import Section
from latentseal.bench.results.layout import JPEG_SCORES, PAYLOAD_NULLS, PAYLOAD_TRIALS, PROVENANCE, SAMPLES
from latentseal.bench.studies.catalog import Studies
from latentseal.errors import LatentSealError, suggest

_HERE = "latentseal.bench.drawing"
_RUN = (SAMPLES, PROVENANCE)


CATALOG = (
    Section(
        "comparison",
        f"{_HERE}.comparison:draw",
        tables=("headline", "robustness", "corpora", "wilcoxon"),
        figures=("headline", "robustness", "robustness_bleu"),
        title="Methods compared",
        reads=_RUN,
    ),
    Section(
        "fidelity",
        f"{_HERE}.quality:draw",
        tables=("fidelity",),
        figures=("fidelity",),
        title="Image quality",
        reads=(JPEG_SCORES, PROVENANCE),
    ),
    Section(
        "metrics",
        f"{_HERE}.metrics:draw",
        tables=("metrics", "metric_tests"),
        title="Every metric",
        reads=(PROVENANCE,),
    ),
    Section(
        "payloads",
        f"{_HERE}.payloads:draw",
        tables=("bit_accuracy", "bit_tests", "detection"),
        figures=("bit_accuracy", "detection"),
        title="Channels on random payloads",
        reads=(PAYLOAD_TRIALS, PAYLOAD_NULLS, PROVENANCE),
    ),
    Section(
        "confidence",
        f"{_HERE}.confidence:draw",
        tables=("roc", "operating_points", "trust", "controls"),
        figures=("roc", "roc_all", "controls"),
        title="Confidence and trust",
        reads=_RUN,
    ),
    Section(
        "channel",
        f"{_HERE}.channel:draw",
        tables=("cosine", "bits", "edits", "edit_psnr"),
        figures=("cosine", "bits", "edits"),
        title="Channel, capacity and edits",
        reads=_RUN,
    ),
    Section(
        "seeds",
        "latentseal.bench.report.seeds:draw",
        tables=("seeds",),
        title="Scores over trainings",
        reads=(PROVENANCE,),
        config_key="seeds",
    ),
    *(study.section(name) for name, study in Studies.kinds().items()),
)
MAIN_SECTIONS = ("comparison", "confidence")
"""The sections that hold the paper's Tables 2 to 4 and Figure 4."""

REVIEW = (
    "tables/seeds",
    "tables/false_alarms",
    "tables/attack_cost",
    "figures/attack_cost",
    "tables/runtime",
    "tables/equal_payload",
)
"""What the target `review` builds: the answers to a referee's usual requests."""

SCORECARD = Section(
    "scorecard", "latentseal.bench.report.scorecard:build_scorecard", tables=("scorecard",), title="Scorecard"
)
"""Not in CATALOG: it reads the other groups' tables, and its function takes `(results, groups)`."""

PROJECTION = Section(
    "projection",
    "latentseal.bench.cluster.projection:build_projection",
    tables=("projection",),
    title="The full run, projected",
)
"""It reads the job records, and its function takes the results folder."""


def find_section(name: str) -> Section:
    groups = {group.name: group for group in (*CATALOG, PROJECTION)}
    if name not in groups:
        raise LatentSealError(f"No group of tables and figures is called '{name}'. {suggest(name, groups)}")
    return groups[name]


def section_of(file: str) -> Section | None:
    """The one that draws `tables/NAME` or `figures/NAME`."""
    return next((section for section in CATALOG if file in section.items), None)
