"""What each mark costs the photo, beside what JPEG does."""

from collections.abc import Iterable, Iterator

import pandas as pd

from latentseal.bench.drawing.channel import marked_images
from latentseal.bench.drawing.table import INTERVALS, Column, Table, count, list_sheets, number
from latentseal.bench.evaluation.protocol import PERCEPTUAL
from latentseal.bench.results.files import has_content
from latentseal.bench.results.reader import Inputs, in_order
from latentseal.bench.stats.intervals import Scale, Score, estimate
from latentseal.metrics import METRICS

YARDSTICK = "JPEG 90"
_SCALES: dict[str, Scale] = {
    "psnr": None,
    "ssim": Score(high=1),
    "lpips": Score(low=0),
    "cvvdp": Score(high=10),
    "ssimulacra2": Score(high=100),
}


def score_columns(names: Iterable[str]) -> dict[str, Column]:
    return {METRICS[name].heading: number(name, METRICS[name].number_format) for name in names}


def _images(inputs: Inputs) -> pd.DataFrame:
    """A row per marked image. Which files there are depends on the experiment, and on its release."""
    paths = {name: inputs.results / f"{name}.parquet" for name in ("samples", "payloads", "yardstick")}
    has = {name: has_content(path) for name, path in paths.items()}
    bare = inputs.provenance.get("bare_channels", [])
    frames = [pd.DataFrame()]
    if has["samples"] and (not bare or len(bare) < len(inputs.entrants)):
        frames.append(marked_images(inputs.trials, ["method"]))
    if bare and has["payloads"]:
        rows = inputs.read("payloads.parquet", ["channel", "cover", "sample", *_SCALES])
        images = rows.dropna(subset="psnr").drop_duplicates(["channel", "sample"])
        for channel, sharing in inputs.provenance["channels"].items():
            frames += [
                images[images["channel"] == channel].assign(method=name) for name in sharing if name in bare
            ]
    if has["yardstick"]:
        frames.append(pd.read_parquet(paths["yardstick"]).assign(method=YARDSTICK))
    images = pd.concat(
        [frame.reindex(columns=["method", "cover", *_SCALES]) for frame in frames], ignore_index=True
    )
    return images.assign(method=in_order(images["method"].astype(str))).astype(dict.fromkeys(_SCALES, float))


def exhibits(inputs: Inputs) -> Iterator[Table]:
    images = _images(inputs)
    groups = images.groupby("method", observed=True)
    extremes = groups.agg(
        psnr_min=("psnr", "min"),
        psnr_max=("psnr", "max"),
        ssim_min=("ssim", "min"),
        lpips_max=("lpips", "max"),
        cvvdp_min=("cvvdp", "min"),
        ssimulacra2_min=("ssimulacra2", "min"),
        **{f"n_{name}": (name, "count") for name in PERCEPTUAL},
    )
    data = estimate(images, ["method"], _SCALES).join(extremes, on="method")
    taken = [name for name in PERCEPTUAL if data[name].notna().any()]
    means: dict[str, str | Column] = {
        "Method": "method",
        **score_columns(["psnr", "ssim", *taken]),
        "Images": count("n"),
    }
    worst: dict[str, str | Column] = {
        "Method": "method",
        "Lowest PSNR": number("psnr_min", ".2f"),
        "Highest PSNR": number("psnr_max", ".2f"),
    }
    for name in ["ssim", *taken]:
        word, end = ("Lowest", "min") if METRICS[name].higher_is_better else ("Highest", "max")
        worst[f"{word} {METRICS[name].heading}"] = number(f"{name}_{end}", METRICS[name].number_format)
    if taken:
        means["With every score"] = count("scored")
    shown = data.assign(scored=data[[f"n_{name}" for name in taken]].min(axis=1))
    sheets = [
        *list_sheets(shown.assign(sheet="Mean visibility"), means, ["sheet"]),
        *list_sheets(data.assign(sheet="Extremes"), worst, ["sheet"]),
    ]
    yield Table("fidelity", "Fidelity of the marked images", _caption(inputs, data, taken), data, sheets)


def _caption(inputs: Inputs, data: pd.DataFrame, taken: list[str]) -> str:
    sentences = ["Marked images against their covers, after rounding to 8 bits."]
    if budget := inputs.provenance.get("budget"):
        sentences.append(f"Every method marks at {budget}.")
    if taken:
        sentences.append("A lower LPIPS is less visible, and so is a higher score of any other kind.")
    if len(jpeg := data[data["method"] == YARDSTICK]):
        sentences.append(
            f"The perceptual scores are of each corpus's first pairs, and {YARDSTICK} (4:4:4, no mark) "
            f"is of the first {jpeg['n'].iloc[0]} covers."
        )
    if missing := [METRICS[name].heading for name in PERCEPTUAL if name not in taken]:
        sentences.append(f"Not measured in this run: {', '.join(missing)}.")
    return " ".join([*sentences, INTERVALS])
