"""A group of tables and figures, and the files that it reads and writes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from latentseal.bench.results.files import has_content, read_json
from latentseal.bench.results.layout import JPEG_SCORES, PAYLOAD_NULLS, PAYLOAD_TRIALS, PROVENANCE, SAMPLES

FIGURE_FORMATS = ("pdf", "png")


def files_of(target: str) -> list[str]:
    """Return the files of `tables/NAME` or `figures/NAME`."""
    formats = ("csv", "md") if target.startswith("tables/") else FIGURE_FORMATS
    return [f"{target}.{suffix}" for suffix in (*formats, "tex")]


@dataclass(frozen=True)
class Section:
    """Tables and figures that one job builds.

    `function` is `module:function`. It takes `Results` and returns a `Table` or a `Plot` for each name here.
    """

    name: str
    function: str
    tables: tuple[str, ...] = ()
    figures: tuple[str, ...] = ()
    study: str | None = None
    title: str = ""
    """The heading of the group's section in the report."""
    reads: tuple[str, ...] = (SAMPLES,)
    """The files that it reads from the results folder, besides its study."""
    config_key: str | None = None
    """Without this key in the config it is only a target, and no part of the report."""

    def is_in_report(self, config: Mapping[str, Any]) -> bool:
        return self.config_key is None or bool(config.get(self.config_key))

    @property
    def sidecar(self) -> str:
        """The file that takes titles, captions and formatted cells to the report."""
        return f"exhibits/{self.name}.json"

    @property
    def items(self) -> list[str]:
        """Its tables and figures, as targets."""
        return [*(f"tables/{name}" for name in self.tables), *(f"figures/{name}" for name in self.figures)]

    def inputs(self) -> list[str]:
        """The files that the job reads, relative to the results folder."""
        return [*self.reads, *([f"studies/{self.study}.parquet"] if self.study else [])]

    def can_be_drawn(self, has: Callable[[str], bool]) -> bool:
        """Whether a run that `has` some files has the rows that it cannot do without."""
        return not self.lack(has)

    def lack(self, has: Callable[[str], bool]) -> str:
        """The first rows that such a run lacks, in words."""
        words = {
            SAMPLES: "trials on text",
            PAYLOAD_TRIALS: "trials on random payloads",
            PAYLOAD_NULLS: "trials on random payloads",
        }
        lacking = [
            file
            for file in reversed(self.inputs())
            if file not in (JPEG_SCORES, PROVENANCE) and not has(file)
        ]
        return words.get(lacking[0], f"the study {self.study}") if lacking else ""

    def outputs(self) -> list[str]:
        """The files that the job writes, relative to the results folder."""
        return [*(file for target in self.items for file in files_of(target)), self.sidecar]


def empty_files(results: Path, group: Section) -> set[Path]:
    if not has_content(sidecar := results / group.sidecar):
        return set()
    shown = read_json(sidecar)
    empty = {f"tables/{table['name']}" for table in shown["tables"] if not table["sheets"]}
    empty |= {f"figures/{figure['name']}" for figure in shown["figures"] if not figure["drawn"]}
    return {results / file for target in empty.intersection(group.items) for file in files_of(target)}


def lacks_a_file(results: Path, group: Section) -> bool:
    """The report asks only for the group's sidecar, so Snakemake would not miss a deleted table."""
    wanted = {results / file for file in group.outputs()} - empty_files(results, group)
    return (results / group.sidecar).is_file() and not all(map(Path.is_file, wanted))
