"""Score the trials: the texts, the payloads and the marked images."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from latentseal.bench.evaluation.adapters import Record, load_cover
from latentseal.bench.evaluation.protocol import PERCEPTUAL, Looks
from latentseal.metrics import Scorer, jpeg_yardstick
from latentseal.metrics.text import sentence_bleu, sentence_similarity
from latentseal.protocols import Pixels

SAMPLE_COLUMNS = [
    *("method", "corpus", "attack", "suite", "cover", "sample", "fold", "message", "decoded"),
    *("exact", "bleu4", "sbert", "cosine", "confidence", "trusted", "psnr", "ssim", "attack_psnr", "bits"),
    *PERCEPTUAL,
    "failure",
]


_scorer = cache(Scorer)


def score_texts(trials: pd.DataFrame, sbert: Path | None = None) -> pd.DataFrame:
    """Add `exact`, `bleu4` and `sbert` to rows of `message` and `decoded`."""
    exact = (trials["decoded"] == trials["message"]).to_numpy(bool)
    similarity = np.full(len(trials), np.nan if sbert is None else 1.0)
    if sbert is not None:
        wrong = trials[~exact]
        similarity[~exact] = sentence_similarity(list(wrong["decoded"]), list(wrong["message"]), sbert)
    bleu = list(map(sentence_bleu, trials["decoded"], trials["message"]))
    return trials.assign(exact=exact, bleu4=bleu, sbert=similarity)


def as_samples(method: str, trials: pd.DataFrame, sbert: Path | None = None) -> pd.DataFrame:
    samples = score_texts(trials, sbert).assign(method=method).reindex(columns=SAMPLE_COLUMNS)
    failed = samples["failure"].notna()
    # An empty text is not at right angles to every message.
    samples.loc[failed & samples["sbert"].notna(), "sbert"] = 0
    return samples.assign(exact=samples["exact"] & ~failed, failure=samples["failure"].astype("str"))


def scored(messages: list[str], decoded: list[str]) -> pd.DataFrame:
    """`exact` and `bleu4` for each message, which `item` numbers."""
    rows = score_texts(pd.DataFrame({"message": messages, "decoded": decoded}))
    return rows[["exact", "bleu4"]].assign(item=pd.factorize(rows["message"])[0])


def scorer(assets: Mapping[str, Path]) -> Scorer:
    return _scorer(assets.get("lpips-alexnet"), assets.get("cvvdp-calibration"))


def visibility(
    cover: Pixels, marked: Pixels, metrics: Sequence[str] = (), assets: Mapping[str, Path] | None = None
) -> Record:
    return dict(scorer(assets or {}).score(cover, marked, ["psnr", "ssim", *metrics]))


def score_jpeg(covers: pd.DataFrame, size: int | None, looks: Looks) -> pd.DataFrame:
    """A row for each of the `covers`, which have the columns `cover` and `path`."""
    rows = []
    for row in covers.to_dict("records"):
        cover = load_cover(row["path"], size, row.get("sha256"))
        rows.append(
            {"cover": row["cover"]} | visibility(cover, jpeg_yardstick(cover), looks.metrics, looks.assets)
        )
    return pd.DataFrame(rows)
