"""The main protocol at other strengths and on square covers."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.harness import Record, visibility
from latentseal.bench.studies.context import MethodContext
from latentseal.bench.studies.variants import Variants
from latentseal.errors import LatentSealError
from latentseal.protocols import Pixels


def load_lpips(alexnet: Path) -> Callable[[Pixels, Pixels], float]:
    """LPIPS 0.1 on AlexNet. The package brings the linear layers, and `alexnet` the backbone."""
    import torch

    try:
        import lpips
    except ImportError as error:
        raise LatentSealError(
            "LPIPS needs the package lpips. Install with: pip install '.[lpips]'"
        ) from error
    network = lpips.LPIPS(net="alex", pnet_rand=True, verbose=False).eval()
    weights = torch.load(alexnet, weights_only=True)
    # The package cuts torchvision's `features` into slices, and keeps the layers' numbers.
    network.net.load_state_dict(
        {name: weights[f"features.{name.partition('.')[2]}"] for name in network.net.state_dict()}
    )

    @torch.inference_mode()
    def distance(*images: Pixels) -> float:
        return float(network(*(torch.tensor(image).permute(2, 0, 1)[None] / 127.5 - 1 for image in images)))

    return distance


def measure(settings: Variants, context: MethodContext) -> pd.DataFrame:
    base, evaluator = context.protocol, Evaluator(context.card)
    distance = load_lpips(Path(settings.lpips)) if settings.lpips else None

    def look(cover: Pixels, marked: Pixels) -> Record:
        return visibility(cover, marked) | {"lpips": distance(cover, marked) if distance else np.nan}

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
    trials = [
        evaluator.transmit(
            sent, attacks, base.model_copy(update={"psnr": psnr, "cover_size": size}), look
        ).assign(variant=name, target_psnr=float(psnr), cover_size=float(size or np.nan))
        for name, psnr, size, attacks in conditions
    ]
    return evaluator.score(pd.concat(trials, ignore_index=True), sent, base.seed)
