"""Which of a run's rows answers a claim of the paper, and how the run differs from the paper's."""

import math
import re
from collections.abc import Mapping
from typing import Any

from latentseal.bench.data.long_messages import WIDENED
from latentseal.bench.paper.published import Measure, Result, paper, published
from latentseal.bench.results.provenance import Provenance, corpus_and_split

Record = Mapping[str, Any]
Differences = list[str]
"""Reasons why a value is not comparable. Empty if it is."""

MAY_HAVE_TRAINED = "may have trained on our test text"

_UNLIKE = "unlike data"


def best_match(
    result: Result, claim: Record, rows: list[Record], run: Provenance
) -> tuple[Record, Differences] | None:
    """The row nearest to the claim's conditions, if any stands for them."""
    wanted = _wanted(result, claim)
    matches = []
    for row in rows:
        found: Differences = []
        for key, value in wanted.items():
            if (differences := _compare(key, value, row.get(key), result, run)) is None:
                break
            found += differences
        else:
            matches.append((row, found))
    if not matches:
        return None
    row, found = min(matches, key=lambda match: (any(_UNLIKE in each for each in match[1]), len(match[1])))
    caveat = [row["caveat"]] if isinstance(row.get("caveat"), str) else []
    return row, [*found, *_protocol_differences(result, row, run), *caveat]


def missing(result: Result, claim: Record, rows: list[Record], run: Provenance) -> str:
    """What the run lacks, for a claim that none of its rows stands for."""
    if not rows:
        return f"no results in tables/{result.table}"
    wanted = _wanted(result, claim)
    absent = {
        key: value
        for key, value in wanted.items()
        if all(_compare(key, value, row.get(key), result, run) is None for row in rows)
    }
    return (
        f"no results for {', '.join(f'{key} {value}' for key, value in absent.items()) or 'this combination'}"
    )


def capped(measure: Measure, value: float, row: Record, run: Provenance) -> Differences:
    """A size that reached its cap tells only what the config says."""
    corpus = run.config.get("corpora", {}).get(row.get("corpus"), {})
    return [f"capped by the config's {measure.cap}"] if value >= (corpus.get(measure.cap) or math.inf) else []


def remarks(result: Result, row: Record, run: Provenance) -> list[str]:
    """What a reader must know about our row, whatever its verdict."""
    method = row.get("method")
    original = run.stands_in_for(str(method)) or method
    found = [f"measured on {row['hardware']}"] if isinstance(row.get("hardware"), str) else []
    if original in paper().trained_elsewhere and "corpus" in result.keys:
        found.append(f"{original} {MAY_HAVE_TRAINED}")
    return found


def text_results(corpus: str, run: Provenance, method: str, metric: str) -> dict[str, float]:
    """The paper's values by attack for its `method`, on its corpus of the same kind as ours."""
    where = {"method": method, "corpus": run.paper_corpus(corpus)}
    # Where both tables have a cell, the robustness table has more digits and no misprint.
    first, second = (published(name).lookup("attack", metric, **where) for name in ("corpora", "robustness"))
    return first | second


def _wanted(result: Result, claim: Record) -> dict[str, Any]:
    return {key: claim[key] for key in result.keys} | result.where


def _compare(key: str, theirs: Any, ours: Any, result: Result, run: Provenance) -> Differences | None:
    """None if `ours` is something else altogether."""
    if key in ("method", "rival", "attack"):
        cards = run.attacks if key == "attack" else run.methods
        return _compare_system(theirs, ours, cards)
    if key == "corpus":
        return _compare_corpus(theirs, str(ours), run.corpora, result.any_corpus)
    if isinstance(theirs, str) or not isinstance(ours, int | float):
        return [] if ours == theirs else None
    return [] if math.isclose(ours, theirs, rel_tol=1e-6) else None


def _compare_system(theirs: str, ours: str, cards: Record) -> Differences | None:
    # The card comes first, so that a stand-in stays one whatever it is called.
    original = (cards.get(ours) or {}).get("stands_in_for")
    name = original or ours
    if paper().aliases.get(name, name) != theirs:
        return None
    return [f"stand-in {ours}"] if original else []


def _compare_corpus(theirs: str, ours: str, corpora: Record, any_corpus: bool) -> Differences | None:
    their_base, their_split = _split(theirs, {})
    our_base, our_split = _split(ours, corpora)
    card = corpora.get(our_base) or {}
    if our_split != their_split:
        return None
    if card.get("paper_corpus") == their_base:
        return []
    if card.get("like") == their_base:
        return [f"other data: {ours}"]
    return [f"{_UNLIKE}: {ours}"] if any_corpus else None


def _split(corpus: str, bases: Record) -> tuple[str, str]:
    return (corpus, "") if corpus in bases else corpus_and_split(corpus)


def _protocol_differences(result: Result, row: Record, run: Provenance) -> Differences:
    # The provenance's hardware is that of the machine that ran the workflow, so a timing must name its own.
    checks = {
        "covers": (run.has_paper_covers, "other covers"),
        "psnr": (run.psnr == paper().psnr, f"at {run.budget or str(run.psnr) + ' dB'}"),
        "max_tokens": (run.max_tokens in paper().max_tokens, f"at {run.max_tokens} tokens"),
        "gpu": (not str(row.get("device", "CPU")).startswith("CPU"), "not timed on a GPU"),
    }
    found = [checks[need][1] for need in result.needs if not checks[need][0]]
    notes = [note for note in run.notes if note.startswith(f"{row.get('corpus')}: ")]
    found += [note for note in notes if note.endswith(WIDENED)]
    if result.hardware and result.hardware not in re.findall(r"\w+", str(row.get("hardware"))):
        found.append(f"other hardware than the paper's {result.hardware}")
    why = "a pilot" if run.is_pilot else "miniature models and data"
    return [why, *found] if run.is_meaningless else found
