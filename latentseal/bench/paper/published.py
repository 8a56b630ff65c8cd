"""paper.yaml, checked and ready to look up."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal

import yaml
from pydantic import BaseModel, ConfigDict

from latentseal.support.yamlfile import check


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Measure(_Strict):
    name: str
    tolerance: float
    """A gap this small never counts, however precise the values. A share of the paper's if `relative`."""
    relative: bool = False
    format: str = ".1f"
    error: Literal["rate", "sd", "ours"] | float | None = None
    """The paper's sampling error: that of a percentage, from the printed `sd`, as large as ours, or a
    standard error as a share of the value. None for a value that is no sample."""
    rounding: float = 0
    """Half of the last digit printed."""
    cap: str | None = None
    """The setting of a corpus that limits our value."""


class Doubt(_Strict):
    """Printed values that a faithful run need not match."""

    where: dict[str, Any]
    why: str


class Result(_Strict):
    """One table or figure of the paper. Each value in each row is a claim on the scorecard."""

    label: str
    title: str
    table: str
    """Our table that answers it. It has the `keys` and `values` as columns, and maybe `X_low` and `X_high`.

    A row may give its own reason for not being comparable in a column `caveat`.
    """
    derive: str | None = None
    """`module:function` that turns our table into one with those columns."""
    where: dict[str, Any] = {}
    """Values that our rows must have besides the keys."""
    keys: list[str]
    """`method`, `rival`, `corpus` and `attack` also match their stand-ins; other keys must be equal."""
    values: dict[str, Measure]
    extras: list[str] = []
    """Printed numbers that are not judged."""
    needs: list[Literal["covers", "psnr", "max_tokens", "gpu"]] = []
    """The parts of the protocol that must be the paper's."""
    hardware: str | None = None
    """For timings: a word that our row's `hardware` must hold."""
    samples: int = 2000
    """How many trials a value rests on. The paper has 2,000 covers, and seldom gives another count."""
    samples_on: dict[str, int] = {}
    """The number of trials on each corpus that has fewer than `samples`."""
    doubts: list[Doubt] = []
    any_corpus: bool = False
    """Whether any corpus is shown, as not comparable, when none resembles the paper's."""
    rows: list[list[Any]]

    def records(self, **where: Any) -> list[dict[str, Any]]:
        """The rows by column name, or those with the given values."""
        records = [dict(zip([*self.keys, *self.values, *self.extras], row, strict=True)) for row in self.rows]
        return [record for record in records if all(record[key] == value for key, value in where.items())]

    def doubt(self, claim: Mapping[str, Any]) -> str | None:
        """Why missing this row would say nothing against the paper, if so."""
        return next((doubt.why for doubt in self.doubts if doubt.where.items() <= claim.items()), None)

    def lookup(self, key: str, value: str, **where: Any) -> dict[Any, Any]:
        """One column by another, such as the cosine by attack."""
        return {record[key]: record[value] for record in self.records(**where)}


class Paper(_Strict):
    psnr: float
    max_tokens: list[int]
    aliases: dict[str, str]
    trained_elsewhere: list[str] = []
    results: dict[str, Result]


@cache
def paper() -> Paper:
    path = Path(__file__).with_name("paper.yaml")
    # Most jobs that draw read this file, and libyaml is ten times as fast as `read_yaml`.
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return check(Paper, yaml.load(path.read_bytes(), loader), path)


def published(name: str) -> Result:
    return paper().results[name]
