"""Every table and figure, by the job that builds it. The workflow imports this, so it stays light."""

from latentseal.bench.drawing.section import Exhibits
from latentseal.bench.studies.catalog import Studies
from latentseal.errors import LatentSealError, suggest

_HERE = "latentseal.bench.drawing"
_RUN = ("samples.parquet", "provenance.json")


CATALOG = (
    Exhibits(
        "comparison",
        f"{_HERE}.comparison:exhibits",
        tables=("headline", "robustness", "corpora", "wilcoxon"),
        figures=("headline", "robustness", "robustness_bleu"),
        title="Methods compared",
        reads=_RUN,
    ),
    Exhibits(
        "fidelity",
        f"{_HERE}.quality:exhibits",
        tables=("fidelity",),
        title="Visibility",
        reads=("yardstick.parquet", "provenance.json"),
    ),
    Exhibits(
        "payloads",
        f"{_HERE}.payloads:exhibits",
        tables=("bit_accuracy", "bit_tests", "detection"),
        title="Channels on random payloads",
        reads=("payloads.parquet", "payload_nulls.parquet", "provenance.json"),
    ),
    Exhibits(
        "confidence",
        f"{_HERE}.confidence:exhibits",
        tables=("roc", "operating_points", "trust", "controls"),
        figures=("roc", "controls"),
        title="Confidence and trust",
        reads=_RUN,
    ),
    Exhibits(
        "channel",
        f"{_HERE}.channel:exhibits",
        tables=("cosine", "bits", "edits", "edit_psnr"),
        figures=("cosine", "bits", "edits"),
        title="Channel, capacity and edits",
        reads=_RUN,
    ),
    *(study.exhibits(name) for name, study in Studies.kinds().items()),
)
MAIN_GROUPS = ("comparison", "confidence")
"""Those with the paper's Tables 2 to 4 and Figure 4."""

SCORECARD = Exhibits(
    "scorecard", "latentseal.bench.report.scorecard:build_scorecard", tables=("scorecard",), title="Scorecard"
)
"""Not in CATALOG: it reads the other groups' tables, and its function takes `(results, groups)`."""

PROJECTION = Exhibits(
    "projection",
    "latentseal.bench.cluster.projection:build_projection",
    tables=("projection",),
    title="The full run, projected",
)
"""It reads the ledger, and its function takes the results folder."""


def find_group(name: str) -> Exhibits:
    groups = {group.name: group for group in (*CATALOG, PROJECTION)}
    if name not in groups:
        raise LatentSealError(f"No group of tables and figures is called '{name}'. {suggest(name, groups)}")
    return groups[name]
