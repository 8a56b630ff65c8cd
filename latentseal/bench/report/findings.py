"""The sentences that open the report: what the tables show, and what flatters their numbers."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from latentseal.bench.drawing.formats import read_table
from latentseal.bench.drawing.quality import JPEG_REFERENCE
from latentseal.bench.drawing.table import Row, number, split
from latentseal.bench.drawing.trials import EVERY_ATTACK, NO_ATTACK, PAPER_SIGMA, PAPER_SUITE
from latentseal.bench.evaluation.protocol import UNMARKED
from latentseal.bench.paper.verdicts import VERDICTS
from latentseal.bench.results.provenance import Provenance
from latentseal.bench.results.reader import UNATTACKED, main_corpora
from latentseal.metrics.catalog import PERCEPTUAL, built_in

_NO_LEAD = "No method is significantly ahead of all the others"

_CHEAPEST_STOP = 30
_KEY_FINDINGS = 3
_MOST_RIVALS = 3


class Finding(NamedTuple):
    topic: str
    table: str
    sentences: list[str]


def findings(results: Path, tables: set[str]) -> list[Finding]:
    """One finding for each of the built `tables` that has something to say."""
    found = [
        Finding(topic, table, list(write(data)))
        for topic, table, write in _WRITERS
        if table in tables and len(data := read_table(results, table))
    ]
    return [finding for finding in found if finding.sentences]


def key_findings(found: list[Finding], leader: str) -> list[Finding]:
    """Return the first few findings, each with one sentence: that on the `leader`, if it has one."""
    chosen = []
    for finding in found[:_KEY_FINDINGS]:
        on_leader = [each for each in finding.sentences if f" {leader} " in f" {each}"]
        chosen.append(finding._replace(sentences=(on_leader or finding.sentences)[:1]))
    return chosen


def _percent(row: Row, column: str) -> str:
    cell = number(column)(row)
    return f"{cell.text}% {cell.interval}"


def _scope(suite: str, headline: pd.DataFrame) -> str:
    if suite == NO_ATTACK:
        return "unattacked"
    if suite == PAPER_SIGMA:
        return 'over the same attacks with "GBlur 5" as σ = 5'
    has_both = suite == PAPER_SUITE and (headline["suite"] == PAPER_SIGMA).any()
    reading = ', with "GBlur 5" as a kernel size' if has_both else ""
    return f"averaged over the attacks of the {suite} suite (without identity{reading})"


def _leaders(headline: pd.DataFrame) -> Iterator[str]:
    suites = list(headline["suite"].unique())
    shown = [PAPER_SUITE, PAPER_SIGMA] if PAPER_SUITE in suites else suites[-1:]
    shown += ["hard", "neural"]
    chosen = headline[headline["suite"].isin(shown) & headline["corpus"].isin(main_corpora(headline))]
    for (corpus, suite), part in split(chosen, ["corpus", "suite"]):
        if part["pairs"].nunique() > 1:
            part = part.assign(method=part["method"] + " (" + part["pairs"].astype(str) + " pairs)")
        best, *others = part.sort_values("exact", ascending=False, kind="stable").to_dict("records")
        start = f"On {corpus}, {_scope(suite, headline)},"
        if others and best["exact"] == 0:
            yield f"{start} no method recovers any message exactly."
            continue
        sentence = f"{start} {best['method']} recovers {_percent(best, 'exact')} of messages exactly"
        if others:
            rest = ", ".join(
                f"{other['exact']:.1f}% for {other['method']}" for other in others[:_MOST_RIVALS]
            )
            if others[_MOST_RIVALS:]:
                rest += f", and no more for the other {len(others) - _MOST_RIVALS}"
            sentence += f", against {rest}. " + (
                "Its lead is significant" if best["exact_best"] else _NO_LEAD
            )
        yield f"{sentence}."


def _weaknesses(robustness: pd.DataFrame) -> Iterator[str]:
    rows = robustness[
        robustness["corpus"].isin(main_corpora(robustness)) & (robustness["attack"] != UNATTACKED)
    ]
    for (method,), part in split(rows, ["method"]):
        rates = part.groupby("attack", sort=False)["exact"].mean().sort_values(kind="stable")
        sentence = (
            f"{method} recovers at least 90% of messages under {(rates >= 90).sum()} of {len(rates)} attacks"
        )
        worst = ", ".join(f"{attack} ({rate:.0f}%)" for attack, rate in rates[rates < 90].head(3).items())
        yield f"{sentence}; it does worst under {worst}." if worst and rates.nunique() > 1 else f"{sentence}."


def _verdicts(scorecard: pd.DataFrame) -> Iterator[str]:
    counts = scorecard["verdict"].value_counts()
    tally = ", ".join(f"{counts.get(verdict, 0)} {verdict}" for verdict in VERDICTS)
    yield f"Of the paper's {len(scorecard)} values and claims: {tally}."
    reasons = scorecard["reason"].dropna().astype(str).str.split("; ").explode()
    if stand_ins := sorted(
        {reason.removeprefix("stand-in ") for reason in reasons if reason.startswith("stand-in ")}
    ):
        yield f"Stand-ins ({', '.join(stand_ins)}) can neither confirm nor refute the paper's numbers."


def _cosines(cosine: pd.DataFrame) -> Iterator[str]:
    for (method,), part in split(cosine[cosine["attack"] != UNATTACKED].dropna(subset="paper"), ["method"]):
        yield (
            f"The mean cosine of {method} is at or above the paper's 42 dB value under "
            f"{(part['cosine'] >= part['paper']).sum()} of the {len(part)} attacks that both ran; under "
            f"those it loses lock in {part['lost_lock'].mean():.1f}% of trials."
        )


def _trust(trust: pd.DataFrame) -> Iterator[str]:
    for (method,), part in split(trust[trust["suite"] == EVERY_ATTACK], ["method"]):
        trials, trusted, wrong = part[["n", "n_trusted", "n_trusted_wrong"]].sum()
        share = f", and {wrong:,} of those ({wrong / trusted:.2%}) are wrong" if trusted else ""
        yield f"{method} trusts {trusted:,} of {trials:,} decodes of attacked images{share}."


def _controls(controls: pd.DataFrame) -> Iterator[str]:
    for (method,), part in split(controls, ["method"]):
        trials, trusted = part.drop_duplicates("attack")[["n", "n_trusted"]].sum()
        sentence = f"{method} trusts {trusted:,} of {trials:,} unmarked or wrong-key images."
        broken = part[(part["p"] == 0.01) & (part["share_low"] > part["promised"])]
        for row in broken.sort_values("share").tail(1).to_dict("records"):
            sentence += (
                f" Its score is not a calibrated p-value: {_percent(row, 'share')} of the '{row['attack']}' "
                "images reach p ≤ 0.01, which promises 1%."
            )
        yield sentence


def _image_quality(fidelity: pd.DataFrame) -> Iterator[str]:
    """A metric says that a mark shows more than JPEG does if their intervals do not meet."""
    rows = {row["method"]: row for row in fidelity.to_dict("records")}
    if (jpeg := rows.pop(JPEG_REFERENCE, None)) is None:
        return
    for method, row in rows.items():
        scores, worse = [], []
        for name in (name for name in PERCEPTUAL if pd.notna(row[name])):
            heading, spec = built_in(name).heading, built_in(name).metric.format
            scores.append(f"{heading} {row[name]:{spec}} against {jpeg[name]:{spec}}")
            lower, higher = (row, jpeg) if built_in(name).metric.higher_is_better else (jpeg, row)
            worse.append(lower[f"{name}_high"] < higher[f"{name}_low"])
        if scores:
            yield (
                f"The mark of {method} shows clearly more than {JPEG_REFERENCE} does by {sum(worse)} of "
                f"{len(worse)} metrics: {', '.join(scores)}."
            )


def _bits(accuracy: pd.DataFrame) -> Iterator[str]:
    accuracy = accuracy.dropna(subset="bit_accuracy")
    attacks = accuracy[accuracy["attack"].notna() & ~accuracy["attack"].isin([UNATTACKED, UNMARKED])]
    for (channel, size), part in split(attacks, ["channel", "size"]):
        worst = part.nsmallest(3, "bit_accuracy")
        named = ", ".join(map("{} ({:.0f}%)".format, worst["attack"], worst["bit_accuracy"]))
        yield (
            f"The channel of {channel} keeps at least 90% of its {size} bits under "
            f"{(part['bit_accuracy'] >= 90).sum()} of {len(part)} attacks, and fewest under {named}."
        )


_WRITERS: list[tuple[str, str, Callable[[pd.DataFrame], Iterator[str]]]] = [
    ("Which method recovers most", "headline", _leaders),
    ("Where each method fails", "robustness", _weaknesses),
    ("How much each mark shows", "fidelity", _image_quality),
    ("Channels on random payloads", "bit_accuracy", _bits),
    ("Whether a trusted message is right", "trust", _trust),
    ("Images without a message", "controls", _controls),
    ("The paper's claims", "scorecard", _verdicts),
    ("The channel", "cosine", _cosines),
]
"""The most important come first."""


def caveats(run: Provenance) -> Iterator[str]:
    config = run.config
    corpora = [corpus for corpus in config.get("corpora", {}).values() if corpus.get("evaluate", True)]
    if any(
        corpus["source"].startswith("asset:wiki") or corpus.get("format") == "wikitext" for corpus in corpora
    ):
        yield (
            "Language models have seen Wikipedia. On its text, WikiText included, a codec built on one may "
            "need fewer bits, or rebuild more, than on text that is new to it."
        )
    # A method under a name of the user's still has LLMZip in its card's name or description.
    has_llmzip = "llmzip" in f"{run.methods} {config.get('methods')}".lower()
    if has_llmzip and any((each.get("max_tokens") or run.max_tokens) == _CHEAPEST_STOP for each in corpora):
        yield (
            f"LLMZip's stop code is cheapest after exactly {_CHEAPEST_STOP} tokens, which favours the "
            "messages that this run cut at that length."
        )
