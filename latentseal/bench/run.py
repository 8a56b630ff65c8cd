"""A run as Python sees it, whether `evaluate` made it or `load` opened it."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from latentseal.bench.catalog import CATALOG
from latentseal.bench.drawing.section import Section
from latentseal.bench.paper.items import ITEMS
from latentseal.bench.results.layout import PAYLOAD_TRIALS, RANDOM, SAMPLES
from latentseal.bench.results.provenance import Provenance
from latentseal.bench.results.reader import Results, without_signs
from latentseal.bench.results.selection import CONTROLS
from latentseal.bench.results.troubles import trouble_lines
from latentseal.errors import LatentSealError, suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def load(folder: str | Path) -> "Run":
    """A results folder of any release: finished, unfinished or published. Nothing is written in it."""
    return Run(Results.open(Path(folder).expanduser()))


class Run:
    """Tables and figures are computed from the rows when they are asked for."""

    def __init__(
        self, results: Results, studies: Mapping[str, Callable[[], pd.DataFrame]] | None = None
    ) -> None:
        """Each of the `studies` gives its file's rows, and runs when its table is first asked for."""
        self._results, self._studies = results, dict(studies or {})
        self.provenance: Provenance = results.provenance

    @cached_property
    def _rows(self) -> pd.DataFrame:
        results = self._results.over_seeds()
        frames = [results.rows(SAMPLES)] if results.has(SAMPLES) else []
        if results.has(PAYLOAD_TRIALS):
            rows = without_signs(results.rows(PAYLOAD_TRIALS))
            bare = {name: self.provenance.channel_of(name) for name in self.provenance.bare_channels}
            frames += [_as_method(rows[rows["channel"] == channel], name) for name, channel in bare.items()]
        rows = pd.concat(frames or [_as_method(self.payloads, None)], ignore_index=True)
        flags = [name for name in ("exact", "trusted") if name in rows and rows[name].dtype != bool]
        return rows.astype(dict.fromkeys(flags, "boolean"))

    @cached_property
    def trials(self) -> pd.DataFrame:
        """A row for each method, pair and attack. A bare channel's have `bit_accuracy` in place of text."""
        return self._rows[self._rows["suite"] != CONTROLS].reset_index(drop=True)

    @cached_property
    def controls(self) -> pd.DataFrame:
        """The readings of unmarked covers, and those with the wrong key."""
        return self._rows[self._rows["suite"] == CONTROLS].reset_index(drop=True)

    @cached_property
    def payloads(self) -> pd.DataFrame:
        """Every channel's trials on random payloads, those of the methods that carry text too."""
        if not self._results.has(PAYLOAD_TRIALS):
            return pd.DataFrame()
        rows = without_signs(self._results.over_seeds().rows(PAYLOAD_TRIALS))
        return rows[rows["suite"] != CONTROLS].reset_index(drop=True)

    @property
    def warnings(self) -> list[str]:
        """What failed, and why. Empty for a clean run."""
        return trouble_lines(self._results)

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return [name for section in self._sections() for name in section.tables]

    @property
    def figures(self) -> list[str]:
        return [name for section in self._sections() for name in section.figures]

    def table(self, name: str) -> pd.DataFrame:
        """What tables/NAME.csv holds. The paper's numbers are names too, such as `table2`."""
        return self._drawn("tables", name).data

    def figure(self, name: str) -> "Figure":
        """What figures/NAME.pdf shows."""
        if (figure := self._drawn("figures", name).figure) is None:
            raise LatentSealError(f"This run has no trials that the figure '{name}' could show.")
        return figure

    def _sections(self) -> Iterator[Section]:
        return (section for section in CATALOG if section.can_be_drawn(self._has))

    def _has(self, file: str) -> bool:
        return file in self._studies or self._results.has(file)

    def _drawn(self, kind: str, name: str) -> Any:
        # Here, since a user who wants only the rows should not wait for matplotlib.
        from latentseal.bench.drawing.building import drawn_item

        if name in ITEMS and not ITEMS[name].file:
            raise LatentSealError(ITEMS[name].why_not)
        name = (ITEMS[name].file if name in ITEMS else name).removeprefix(f"{kind}/")
        owners = {each: section for section in CATALOG for each in getattr(section, kind)}
        if name not in owners:
            raise LatentSealError(
                f"None of the {kind} is called '{name}'. {suggest(name, getattr(self, kind))}"
            )
        section = owners[name]
        if not section.can_be_drawn(self._has):
            raise LatentSealError(f"This run lacks {section.lack(self._has)}, which '{name}' needs.")
        for file in section.inputs():
            if not self._results.has(file) and file in self._studies:
                self._results.held[file] = self._studies[file]()
        return drawn_item(section, self._results, f"{kind}/{name}")

    def _repr_html_(self) -> str:
        from latentseal.bench.report.leaderboard import leaderboard_html

        return leaderboard_html(self._results)

    def __repr__(self) -> str:
        methods = ", ".join(self.trials["method"].unique())
        return f"<Run {self.provenance.experiment}: {len(self.trials):,} trials of {methods}>"


def _as_method(rows: pd.DataFrame, name: str | None) -> pd.DataFrame:
    rows = rows.rename(columns={"channel": "method"}).assign(corpus=RANDOM)
    return rows.assign(method=name) if name else rows
