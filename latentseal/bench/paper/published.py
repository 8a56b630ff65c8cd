"""paper.yaml, checked and ready to look up."""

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
    """Our allowance for the paper's rounding and sampling error; a share of its value if `relative`."""
    relative: bool = False
    format: str = ".1f"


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
    needs: list[Literal["covers", "psnr", "max_tokens"]] = []
    """The parts of the protocol that must be the paper's."""
    hardware: str | None = None
    """For timings: a word that our hardware's description must hold."""
    any_corpus: bool = False
    """Whether any corpus is shown, as not comparable, when none resembles the paper's."""
    rows: list[list[Any]]

    def records(self, **where: Any) -> list[dict[str, Any]]:
        """The rows by column name, or those with the given values."""
        records = [dict(zip([*self.keys, *self.values, *self.extras], row, strict=True)) for row in self.rows]
        return [record for record in records if all(record[key] == value for key, value in where.items())]

    def lookup(self, key: str, value: str, **where: Any) -> dict[Any, Any]:
        """One column by another, such as the cosine by attack."""
        return {record[key]: record[value] for record in self.records(**where)}


class Paper(_Strict):
    psnr: float
    max_tokens: list[int]
    aliases: dict[str, str]
    results: dict[str, Result]


@cache
def paper() -> Paper:
    path = Path(__file__).with_name("paper.yaml")
    # Most exhibit jobs read this file, and libyaml is ten times as fast as `read_yaml`.
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return check(Paper, yaml.load(path.read_bytes(), loader), path)


def published(name: str) -> Result:
    return paper().results[name]
