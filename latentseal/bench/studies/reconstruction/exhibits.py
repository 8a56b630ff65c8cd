"""Autoencoders alone: message length, ablations and the hyperparameter sweep."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from latentseal.bench.exhibits.inputs import Inputs
from latentseal.bench.exhibits.table import Column, Table, count, list_sheets, number
from latentseal.bench.studies.rows import BY_MESSAGE, TEXT_SCALES, by_item, study_rows

_SWEPT = {
    "hidden": ("architecture", "hidden"),
    "layers": ("architecture", "layers"),
    "latent": ("architecture", "latent"),
    "learning_rate": ("training", "learning_rate"),
    "batch": ("training", "batch_size"),
    "lora_rank": ("architecture", "lora_rank"),
}
_RUN = ["label", "method", "corpus", "max_tokens", "settings"]
_CAPTION = (
    f"The autoencoder alone, with Gaussian noise of this σ on each coordinate of the latent. {BY_MESSAGE}"
)


def _estimates(inputs: Inputs) -> pd.DataFrame:
    rows = study_rows(inputs, *_RUN, "sigma", "loss", "item", *TEXT_SCALES)
    data = by_item(rows, [*_RUN, "sigma"], TEXT_SCALES)
    return data.join(rows.groupby("label", observed=True)["loss"].first(), on="label")


def _table(name: str, title: str, data: pd.DataFrame, conditions: dict[str, str | Column]) -> Table:
    columns: dict[str, str | Column] = conditions | {
        "Method": "method",
        "Corpus": "corpus",
        "σ": number("sigma", "g"),
        "BLEU-4": number("bleu4"),
        "Exact match (%)": number("exact"),
        "Messages": count("n"),
    }
    return Table(name, title, _CAPTION, data.drop(columns="settings"), list_sheets(data, columns))


def token_length(inputs: Inputs) -> Iterator[Table]:
    data = _estimates(inputs).rename(columns={"max_tokens": "tokens"})
    yield _table("tokens", "30 against 40 tokens", data, {"Token limit": count("tokens")})


def ablations(inputs: Inputs) -> Iterator[Table]:
    data = _estimates(inputs)
    # Labels must differ, so one variant on several corpora is labelled "base, wikitext" and so on.
    data = data.assign(variant=[str(label).partition(",")[0] for label in data["label"]])
    yield _table("ablations", "Ablations", data, {"Variant": "variant"})

    rows = study_rows(inputs, "method", "encoder", "decoder").drop_duplicates("method")
    sizes = rows.melt("method", ["encoder", "decoder"], "part", "millions").dropna()
    sizes["millions"] /= 1e6
    columns: dict[str, str | Column] = {
        "Method": "method",
        "Part": "part",
        "Million parameters": number("millions", ".2f"),
    }
    caption = "Counted on each method's first ablation run, frozen weights included."
    yield Table("parameters", "Size of the autoencoder", caption, sizes, list_sheets(sizes, columns))


def _setting(settings: str, section: str, name: str) -> Any:
    return (json.loads(settings).get(section) or {}).get(name)


def sweep(inputs: Inputs) -> Iterator[Table]:
    data = _estimates(inputs)
    data = data.assign(
        **{column: [_setting(each, *place) for each in data["settings"]] for column, place in _SWEPT.items()}
    )
    data = data.sort_values(["sigma", "bleu4"], ascending=False, kind="stable")
    conditions: dict[str, str | Column] = {"Run": "label"}
    conditions |= {
        name.replace("_", " ").capitalize(): number(name, "g") for name in _SWEPT if data[name].notna().any()
    }
    yield _table(
        "sweep", "Hyperparameter sweep", data, conditions | {"Best validation loss": number("loss", ".4f")}
    )
