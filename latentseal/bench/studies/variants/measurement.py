"""The main protocol at other strengths and on square covers."""

from pathlib import Path

import numpy as np
import pandas as pd

from latentseal.bench.evaluation.adapters import Record
from latentseal.bench.evaluation.marking import scorer
from latentseal.bench.evaluation.scoring import image_quality
from latentseal.bench.studies.context import MethodContext
from latentseal.bench.studies.variants import Variants
from latentseal.protocols import Pixels
from latentseal.support.machine import job_threads


def measure(settings: Variants, context: MethodContext) -> pd.DataFrame:
    base, evaluator = context.protocol, context.build_evaluator()
    weights = settings.lpips or context.quality.assets.get("lpips-alexnet")
    judge = scorer({"lpips-alexnet": Path(weights)}) if weights else None

    def look(cover: Pixels, marked: Pixels) -> Record:
        lpips = judge.score(cover, marked, ["lpips"]) if judge else {}
        return image_quality(cover, marked) | lpips

    few_attacks = list(dict.fromkeys(["identity", *settings.sweep_attacks]))
    more_attacks = list(dict.fromkeys(["identity", *settings.attacks, *settings.sweep_attacks]))
    every_attack = list(dict.fromkeys(["identity", *settings.attack_names()]))
    by_strength = dict.fromkeys(settings.sweep_psnrs, few_attacks)
    by_strength |= dict.fromkeys(settings.cosine_psnrs, more_attacks) | {base.psnr: every_attack}
    conditions: list[tuple[str, float, int | None, list[str]]] = [
        (f"psnr_{psnr:g}", psnr, None, attacks) for psnr, attacks in sorted(by_strength.items())
    ]
    conditions.append((f"size_{settings.cover_size}", base.psnr, settings.cover_size, every_attack))

    sent = evaluator.encode(context.first_pairs(settings.pairs), base.seed)
    trials = []
    for name, psnr, size, attacks in conditions:
        rows = evaluator.transmit(
            sent, attacks, base.at_psnr(psnr, cover_size=size), look, threads=job_threads()
        )
        trials.append(rows.assign(variant=name, target_psnr=float(psnr), cover_size=float(size or np.nan)))
    return evaluator.score(pd.concat(trials, ignore_index=True), sent, base.seed)
