"""What provenance.json says of a run."""

from collections.abc import Mapping
from typing import Any

PAPER_CORPORA = {"coco-captions": "coco", "pixmo-cap": "pixmo-cap", "wikitext-103": "wikitext"}
"""The paper's corpora, by the asset that holds each."""

_PAPER_LAYOUTS = ("coco-captions", "pixmo-cap", "wikitext")


def concerns_paper(config: Mapping[str, Any]) -> bool:
    """Whether a run gets a scorecard. `config` is as provenance.json holds it."""
    supplied_photos = all(map(_is_supplied, config["covers"]["test"]["sources"]))
    return any(
        _answers_paper(corpus, supplied_photos)
        for corpus in config["corpora"].values()
        if corpus.get("evaluate", True)
    )


def _answers_paper(corpus: Mapping[str, Any], supplied_photos: bool) -> bool:
    if corpus["source"].removeprefix("asset:") in PAPER_CORPORA or corpus.get("format") in _PAPER_LAYOUTS:
        return True
    # The default text is `like` the paper's too, and a config that names only its own photos inherits it.
    return bool(corpus.get("like")) and (supplied_photos or not _is_supplied(corpus["source"]))


def _is_supplied(source: str) -> bool:
    return source.startswith(("asset:", "hub:", "model:"))


def about_paper(run: Mapping[str, Any]) -> bool:
    """Whether the run of this provenance gets a scorecard. One that names no data might."""
    config = run.get("config") or {}
    return not {"corpora", "covers"} <= config.keys() or concerns_paper(config)
