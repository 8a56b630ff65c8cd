"""The first pairs at each strength, with every perceptual score."""

from functools import partial

import pandas as pd

from latentseal.bench.drawing.trials import failed
from latentseal.bench.evaluation.scoring import image_quality, score_jpeg
from latentseal.bench.studies.context import MethodContext
from latentseal.bench.studies.tradeoff import Tradeoff
from latentseal.support.machine import job_threads


def measure(settings: Tradeoff, context: MethodContext) -> pd.DataFrame:
    """Each trial also has its cover's scores after JPEG 90, as `jpeg_lpips` and so on."""
    evaluator, base, quality = context.build_evaluator(), context.protocol, context.quality
    look = partial(image_quality, metrics=quality.metrics, assets=quality.assets)
    sent = evaluator.encode(context.first_pairs(settings.pairs), base.seed)
    attacks, trials = [*dict.fromkeys(settings.attacks)], []
    for psnr in sorted(set(settings.psnrs)):
        rows = evaluator.transmit(sent, attacks, base.at_psnr(psnr), look, threads=job_threads())
        trials.append(rows.assign(target_psnr=float(psnr)))
    samples = evaluator.score(pd.concat(trials, ignore_index=True), sent, base.seed)
    covers = sent[sent["cover"].isin(samples["cover"][~failed(samples)])].drop_duplicates("cover")
    if covers.empty:
        return samples
    return samples.join(
        score_jpeg(covers, base.cover_size, quality).set_index("cover").add_prefix("jpeg_"), on="cover"
    )
