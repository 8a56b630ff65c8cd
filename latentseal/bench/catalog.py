"""Every table and figure, by the job that builds it. The workflow imports this, so it stays light."""

from latentseal.bench.exhibits.group import Exhibits
from latentseal.bench.studies.catalog import Studies
from latentseal.errors import LatentSealError, suggest

_HERE = "latentseal.bench.exhibits"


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
    *(study.exhibits(name) for name, study in Studies.kinds().items()),
)

SCORECARD = Exhibits(
    "scorecard", "latentseal.bench.report.scorecard:build_scorecard", tables=("scorecard",), title="Scorecard"
)
"""Not in CATALOG: it reads the other groups' tables, and its function takes `(results, groups)`."""


def find_group(name: str) -> Exhibits:
    groups = {group.name: group for group in CATALOG}
    if name not in groups:
        raise LatentSealError(f"No group of tables and figures is called '{name}'. {suggest(name, groups)}")
    return groups[name]
