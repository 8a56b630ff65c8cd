"""Group the trials as the tables do: by suite, by the paper's rows, and by whether they failed."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from attacks.suites import SUITES, graded
from latentseal.bench.results.reader import UNATTACKED, is_chosen
from latentseal.bench.results.selection import CONTROLS

NO_ATTACK, EVERY_ATTACK = "unattacked", "all attacks"
PAPER_SUITE, PAPER_SIGMA = "paper", "paper_sigma_5"
KERNEL_BLUR, SIGMA_BLUR = "blur_5", "blur_sigma_5"
"""The two readings of the paper's "GBlur 5"."""

SUITE_MEANS = (
    "A suite's mean leaves out identity, and is over the pairs that met all of its attacks. An attack counts "
    "in every suite that lists it."
)

Suites = Mapping[str, Sequence[str]]

Sections = Mapping[str, Sequence[str]]

BY_FAMILY: Sections = {
    "": ["identity"],
    "Geometric": ["hflip", *graded("rotate", 5, 10, 90), "crop_90", *graded("perspective", 0.3, 0.5)],
    "Noise and blur": ["noise_10", "blur_5", "blur_sigma_5"],
    "Colour and contrast": [
        *(name for family in ("saturation", "contrast", "brightness") for name in graded(family, 0.5, 1.5)),
        *graded("hue", 0.1, -0.1),
    ],
    "JPEG compression": graded("jpeg", 80, 75, 70, 60, 50, 40),
}
BY_SEVERITY: Sections = {
    "Weak": ["identity", "saturation_0.5", "hflip", "saturation_1.5", "contrast_0.5", "brightness_0.5"],
    "Moderate": ["blur_5", "rotate_90", "hue_0.1", "hue_-0.1", "perspective_0.3", "jpeg_80"],
    "Strong": [
        *("contrast_1.5", "brightness_1.5", "jpeg_70", "rotate_10", "perspective_0.5"),
        *("jpeg_60", "jpeg_50", "blur_17", "jpeg_40"),
    ],
}
_WORDS = {"Hflip": "Horizontal flip", "Jpeg": "JPEG", "sigma": "σ =", "-0.1": "−0.1"}


def averaged_suites(members: Suites, trials: pd.DataFrame) -> dict[str, list[str]]:
    """Identity alone, then each suite without it. The paper's comes under both readings, if both ran."""
    ran = set(trials["attack"].unique())
    suites = {NO_ATTACK: [UNATTACKED]}
    for suite, attacks in members.items():
        if suite != CONTROLS:
            suites[suite] = [attack for attack in attacks if attack != UNATTACKED]
        if suite == PAPER_SUITE and KERNEL_BLUR in attacks and SIGMA_BLUR in ran:
            suites[PAPER_SIGMA] = [SIGMA_BLUR if name == KERNEL_BLUR else name for name in suites[suite]]
    return {suite: attacks for suite, attacks in suites.items() if ran.intersection(attacks)}


def complete_pairs(trials: pd.DataFrame, attacks: Sequence[str]) -> pd.DataFrame:
    """The trials under `attacks`, on the pairs that met as many of them as any pair of that method did.

    Otherwise an attack that ran on more pairs than the rest would weigh more in their mean.
    """
    rows = trials[trials["attack"].isin(attacks)]
    met = rows.groupby(["corpus", "method", "sample"], observed=True)["attack"].transform("size")
    return rows[met == met.groupby([rows["corpus"], rows["method"]], observed=True).transform("max")]


def pool_suites(trials: pd.DataFrame, suites: Suites) -> pd.DataFrame:
    """Each suite's trials with its name in `suite`, so a trial can recur."""
    parts = [complete_pairs(trials, attacks) for attacks in suites.values()]
    codes = np.repeat(np.arange(len(parts)), [len(part) for part in parts]).astype(int)
    pooled = pd.concat(parts or [trials[:0]], ignore_index=True)
    return pooled.assign(suite=pd.Categorical.from_codes(codes, list(suites)))


def suite_sizes(pooled: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The numbers of `attacks` and `pairs` in each group."""
    return pooled.groupby(keys, observed=True).agg(attacks=("attack", "nunique"), pairs=("sample", "nunique"))


def with_suite_headings(table: pd.DataFrame) -> pd.DataFrame:
    """With each suite's number of attacks in its name."""
    sizes = table.groupby("suite", observed=True)["attacks"].max().drop(NO_ATTACK, errors="ignore")
    names = {suite: f"{suite} suite ({size})" for suite, size in sizes.items()}
    if PAPER_SIGMA in names:
        names[PAPER_SIGMA] = f"{PAPER_SUITE} suite, σ = 5 ({sizes[PAPER_SIGMA]})"
    return table.assign(suite=table["suite"].cat.rename_categories(lambda suite: names.get(suite, suite)))


def has_paper_suite(attacks: Iterable[str]) -> bool:
    return set(SUITES["paper"]) <= set(attacks)


def transform_name(attack: str) -> str:
    """One of the paper's attacks in words. Any other keeps its name."""
    if attack not in (*SUITES["paper"], "blur_sigma_5", "blur_17"):
        return attack
    return " ".join(_WORDS.get(word, word) for word in attack.capitalize().split("_"))


def in_sections(data: pd.DataFrame, sections: Sections) -> pd.DataFrame:
    """In the order of `sections`, with `section` and `transform`.

    A run of the paper's whole suite keeps to the paper's rows. Any other has its own attacks after them.
    Attacks that the user chose stay in that order.
    """
    attacks = data["attack"].astype(str)
    if is_chosen(data["attack"]):
        return data.assign(section="", transform=attacks.map(transform_name)).sort_values(
            "attack", kind="stable"
        )
    section_of = {attack: section for section, members in sections.items() for attack in members}
    if not has_paper_suite(attacks):
        other = "Other" if any(section_of.get(attack) for attack in attacks.unique()) else ""
        section_of |= {attack: other for attack in attacks.unique() if attack not in section_of}
    place = attacks.map({attack: index for index, attack in enumerate(section_of)})
    shown = data.assign(section=attacks.map(section_of), transform=attacks.map(transform_name), place=place)
    return shown.dropna(subset="place").sort_values("place", kind="stable")


def failed(rows: pd.DataFrame) -> pd.Series:
    """Which rows are of failed trials. The first release recorded none."""
    return rows["failure"].notna() if "failure" in rows else pd.Series(False, index=rows.index)


def without_failed_controls(rows: pd.DataFrame) -> pd.DataFrame:
    lost = failed(rows) & (rows["suite"] == CONTROLS)
    return rows[~lost] if lost.any() else rows


def zero_if_failed(rows: pd.DataFrame, column: str) -> pd.Series:
    """`column`, with 0 for a failed trial so that a mean does not skip it, if the method has that measure."""
    measured = rows[column].where(~failed(rows)).groupby(rows["method"], observed=True).transform("count") > 0
    return rows[column].mask(failed(rows), 0.0).where(measured)


def failure_note(count: int, fate: str = "count as wrong") -> str:
    """A sentence for a caption, with a space before it; nothing if no trial failed."""
    return f" Failed trials ({count:,}) {fate}." if count else ""
