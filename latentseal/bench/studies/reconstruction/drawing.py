"""Autoencoders alone: message length, ablations and the hyperparameter sweep."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from latentseal.autoencoder.transformer.settings import AutoencoderSettings
from latentseal.bench.drawing.table import (
    Cell,
    Column,
    Row,
    Sheet,
    Table,
    bare,
    count,
    formatted,
    list_sheets,
    number,
    span,
    summarise,
)
from latentseal.bench.results.reader import Results
from latentseal.bench.studies.rows import BY_MESSAGE, TEXT_SCALES, by_item, study_rows

_SWEPT = {
    "hidden": ("architecture", "hidden", "Hidden"),
    "layers": ("architecture", "layers", "Layers"),
    "latent": ("architecture", "latent", "Latent"),
    "learning_rate": ("training", "learning_rate", "Learning rate"),
    "batch": ("training", "batch_size", "Batch"),
    "lora_rank": ("architecture", "lora_rank", "LoRA rank"),
}
"""Each column's section and name in a recipe's settings, and its heading."""
_COST = ["hours", "device", "peak_gpu_memory_gb"]
_PAPER_SIGMA = 0.01
_LONG_HOURS = 2
_RUN = ["label", "method", "corpus", "max_tokens", "settings"]
_CAPTION = (
    f"The autoencoder alone, with Gaussian noise of this σ on each coordinate of the latent. {BY_MESSAGE}"
)


def _estimates(results: Results, *of_model: str) -> pd.DataFrame:
    rows = study_rows(results, *_RUN, "sigma", "loss", "item", *TEXT_SCALES, *of_model)
    data = by_item(rows, [*_RUN, "sigma"], TEXT_SCALES)
    return data.join(rows.groupby("label", observed=True)[["loss", *of_model]].first(), on="label")


def _at_one_sigma(data: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """The rows at the noise nearest to the paper's, and the words that say so."""
    sigma = min(data["sigma"], key=lambda each: abs(each - _PAPER_SIGMA), default=_PAPER_SIGMA)
    shown = data[data["sigma"] == sigma]
    return shown, (
        f"BLEU-4 of the autoencoder alone on {span(shown['n'])} messages, with Gaussian noise of "
        f"σ = {sigma:g} on each coordinate of the latent."
    )


def _table(
    name: str,
    title: str,
    data: pd.DataFrame,
    conditions: dict[str, str | Column],
    summary: Sheet | None = None,
) -> Table:
    columns: dict[str, str | Column] = conditions | {
        "Method": "method",
        "Corpus": "corpus",
        "σ": number("sigma", "g"),
        "BLEU-4": number("bleu4"),
        "Exact match (%)": number("exact"),
        "Messages": count("n"),
    }
    return Table(name, title, _CAPTION, data.drop(columns="settings"), list_sheets(data, columns), summary)


def token_length(results: Results) -> Iterator[Table]:
    data = _estimates(results).rename(columns={"max_tokens": "tokens"})
    shown, caption = _at_one_sigma(data.sort_values("tokens", kind="stable"))
    across = ["method", "corpus"] if shown["method"].nunique() > 1 else ["corpus"]
    rows: dict[str, str | Column] = {"Length": lambda row: Cell(f"{row['tokens']} tokens")}
    if shown.duplicated(["tokens", *across]).any():
        rows["Run"] = "label"
    summary = summarise(caption, shown, rows, {"": bare(number("bleu4"))}, across)
    yield _table("tokens", "30 against 40 tokens", data, {"Token limit": count("tokens")}, summary)


def ablations(results: Results) -> Iterator[Table]:
    data = _estimates(results)
    # Labels must differ, so one variant on several corpora is labelled "base, wikitext" and so on.
    data = data.assign(variant=[str(label).partition(",")[0] for label in data["label"]])
    yield _table("ablations", "Ablations", data, {"Variant": "variant"})

    rows = study_rows(results, "method", "label", "encoder", "decoder").drop_duplicates("method")
    sizes = rows.melt(["method", "label"], ["encoder", "decoder"], "part", "millions").dropna()
    sizes["millions"] /= 1e6
    columns: dict[str, str | Column] = {
        "Method": "method",
        "Run": "label",
        "Part": "part",
        "Million parameters": number("millions", ".2f"),
    }
    caption = "Counted on each method's first ablation run, frozen weights included."
    yield Table("parameters", "Size of the autoencoder", caption, sizes, list_sheets(sizes, columns))


def _swept_values(settings: str) -> list[Any]:
    """With the defaults for those that a transformer's recipe, which has one `corpus`, does not name."""
    given = json.loads(settings)
    return [
        (given.get(section) or {}).get(
            name,
            getattr(AutoencoderSettings.model_fields[section].default, name) if "corpus" in given else None,
        )
        for section, name, _ in _SWEPT.values()
    ]


def sweep(results: Results) -> Iterator[Table]:
    data = _estimates(results, *_COST)
    data = data.join(pd.DataFrame([*map(_swept_values, data["settings"])], columns=list(_SWEPT)))
    data = data.sort_values(["sigma", "bleu4"], ascending=False, kind="stable")
    swept = {
        (section.capitalize(), heading): number(column, ".1e" if column == "learning_rate" else "g")
        for column, (section, _, heading) in _SWEPT.items()
        if data[column].notna().any()
    }
    conditions: dict[str, str | Column] = {"Run": "label", **{path[-1]: each for path, each in swept.items()}}
    conditions |= {"Best validation loss": number("loss", ".4f"), "Training time (h)": _hours}
    yield _table("sweep", "Hyperparameter sweep", data, conditions, _sweep_summary(data, swept))


def _hours(row: Row) -> Cell:
    return Cell(
        formatted(row["hours"], ".2g" if row["hours"] < 0.1 else ".2f"), bold=row.get("hours_best", False)
    )


def _sweep_summary(data: pd.DataFrame, swept: dict[tuple[str, str], Column]) -> Sheet:
    shown, caption = _at_one_sigma(data)
    kinds = [
        f"Trained for {_LONG_HOURS} hours or more",
        f"Trained for under {_LONG_HOURS} hours",
        "Time not recorded",
    ]
    kind = (shown["hours"] < _LONG_HOURS) + 2 * shown["hours"].isna()
    shown = shown.assign(
        kind=pd.Categorical.from_codes(kind, kinds),
        bleu4_best=shown["bleu4"] == shown["bleu4"].max(),
        **{f"{name}_best": shown[name] == shown[name].min() for name in ("loss", "hours")},
    )
    caption += " The loss is the best in validation. Bold: the best value, without a test."
    if devices := ", ".join(shown["device"].dropna().unique()):
        caption += f" Time is wall time on {devices}."
    measures: dict[tuple[str, ...], Column] = {
        **{path: swept[path] for path in sorted(swept, key=lambda path: path[0])},
        ("Results", "BLEU-4↑"): bare(number("bleu4", ".2f")),
        ("Results", "Loss↓"): number("loss", ".4f"),
        ("Results", "Time (h)"): _hours,
    }
    return summarise(
        caption,
        shown.sort_values("kind", kind="stable"),
        {"Run": "label"},
        measures,
        section="kind" if kind.nunique() > 1 else None,
    )
