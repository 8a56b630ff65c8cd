"""How much damage removes a mark, and how often a forged one is trusted."""

from collections.abc import Iterator

import pandas as pd

from attacks.adversarial import AVERAGING, EMBEDDING, KNOWLEDGE, OVERWRITE, SPECTRAL, family_of
from latentseal.bench.drawing.table import (
    Column,
    Row,
    Table,
    count,
    list_sheets,
    number,
    span,
    summarise,
)
from latentseal.bench.drawing.trials import failed, failure_note
from latentseal.bench.results.reader import Results, in_order
from latentseal.bench.stats.intervals import PERCENT, estimate
from latentseal.bench.studies.adversarial import BIT_LEVEL, FORGERY, REMOVAL
from latentseal.bench.studies.rows import study_rows

_ATTACKER = ["method", "attack", "variant", "photos"]
_STRENGTHS = {EMBEDDING: "ε = {:g}/255", SPECTRAL: "×{:g}", AVERAGING: "×{:g}", OVERWRITE: "{:g} dB"}
_BOXES = "A grey-box attacker also has their originals, and a black-box one only other unmarked photos."
_INTERVALS = "Brackets are 95% intervals by cover."
_NAMING: dict[str, str | Column] = {"Attack": "attacker", "Strength": "setting"}


def draw(results: Results) -> Iterator[Table]:
    rows = study_rows(results, *_ATTACKER, "threat", "strength", "cover", "read", "trusted", "attack_psnr")
    rows = rows.assign(
        read=100 * rows["read"].astype(float),
        variant=in_order(rows["variant"].fillna("")),
        photos=rows["photos"].fillna(0).astype(int),
    )
    bare = [name for name in results.provenance.bare_channels if name in set(rows["method"])]
    note = ""
    if bare:
        note = (
            f" For {', '.join(bare)}, both mean that the payload is detected at a false-positive rate of "
            f"{BIT_LEVEL:g}."
        )
    yield _removal(rows[rows["threat"] == REMOVAL], note)
    yield _forgery(rows[rows["threat"] == FORGERY], note)


def _rates(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each attacker and strength, after one for the unattacked photos, which has no strength."""
    rows = rows.assign(step=rows["strength"].fillna(-1))
    keys = [*_ATTACKER, "step"]
    means = rows.groupby(keys, observed=True)[["strength", "attack_psnr"]].mean()
    data = estimate(rows, keys, {"read": PERCENT, "trusted": PERCENT}).join(means, on=keys)
    records = data.to_dict("records")
    return data.drop(columns="step").assign(
        attacker=[*map(_attacker, records)],
        setting=[*map(_setting, records)],
        knows=[KNOWLEDGE[family_of(row["attack"])] for row in records],
    )


def _attacker(row: Row) -> str:
    return f"{row['attack']}: {row['variant']}, N = {row['photos']}" if row["variant"] else row["attack"]


def _setting(row: Row) -> str:
    return (
        "none" if pd.isna(row["strength"]) else _STRENGTHS[family_of(row["attack"])].format(row["strength"])
    )


def _removal(rows: pd.DataFrame, note: str) -> Table:
    # An attack that failed has removed nothing.
    broken = rows["failure"].astype(str).str.startswith("attack:") if "failure" in rows else failed(rows)
    data = _rates(rows[~broken])

    def of_attacker(values: pd.Series, how: str) -> pd.Series:
        return values.groupby([data[key] for key in _ATTACKER], observed=True).transform(how)

    is_attacked = data["strength"].notna()
    before = of_attacker(data["read"].where(~is_attacked), "max")
    halves = is_attacked & (data["read"] <= before / 2) & (before > 0)
    data = data.assign(
        read_unattacked=before,
        least_read=of_attacker(data["read"].where(is_attacked), "min"),
        psnr_removing_half=of_attacker(data["attack_psnr"].where(halves), "max"),
    )
    known = "; ".join(
        f"{row['attack']}, {row['knows']}" for row in data.drop_duplicates("attack").to_dict("records")
    )
    boxes = f" {_BOXES}" if (data["attack"] == AVERAGING).any() else ""
    words = (
        f"Read means the exact text, and trusted that the method accepts what it read.{note} Damage is the "
        f"PSNR against the marked photo, so higher is less. What each attacker has or knows: {known}.{boxes}"
        f"{failure_note(broken.sum(), 'are left out')}"
    )
    columns = _NAMING | {
        "Damage (dB)": number("attack_psnr"),
        "Read (%)": number("read"),
        "Trusted (%)": number("trusted"),
        "Photos": count("n"),
    }
    summary = summarise(
        f"Of {span(data['n'])} photos. Half: the least damage (dB) among the strengths "
        "tried at which at most half of the marks that were read are still read; a dash if none did that. "
        f"Left: the share (%) read at the attack's most successful strength. {words} Every strength is in "
        "removal.csv.",
        data.drop_duplicates(_ATTACKER),
        {"Attack": "attacker"},
        {"Half": number("psnr_removing_half"), "Left": number("least_read", ".0f")},
        ["method"],
    )
    sheets = [
        summary._replace(title="Least damage (dB) that removes half, and least share (%) left", caption="")
    ]
    caption = f"The marks that are still read after each attack, against its damage. {words} {_INTERVALS}"
    return Table(
        "removal",
        "Removing the mark",
        caption,
        data,
        [*sheets, *list_sheets(data, columns, ["method"])],
        summary,
    )


def _forgery(rows: pd.DataFrame, note: str) -> Table:
    data = _rates(rows[~failed(rows)])
    words = (
        "The attacker adds the average mark of N marked photos to an unmarked one. Trusted means that the "
        f"key's owner accepts a message there, and read that it is the victim's own.{note} {_BOXES}"
        f"{failure_note(failed(rows).sum(), 'are left out')} {_INTERVALS}"
    )
    columns = _NAMING | {
        "Damage (dB)": number("attack_psnr"),
        "Trusted (%)": number("trusted"),
        "Read (%)": number("read"),
        "Photos": count("n"),
    }
    attacked = data[data["strength"].notna()]
    best = attacked.loc[attacked.groupby(_ATTACKER, observed=True)["trusted"].idxmax()]
    summary = summarise(
        f"Forged photos that are trusted (%), of {span(data['n'])}, at the attack's most successful "
        f"strength. {words}",
        best,
        {"Attack": "attacker"},
        {"": number("trusted")},
        ["method"],
    )
    sheets = [summary._replace(title="Trusted (%), at the most successful strength", caption="")]
    return Table(
        "forgery",
        "Forging the mark",
        words,
        data,
        [*sheets, *list_sheets(data, columns, ["method"])],
        summary,
    )
