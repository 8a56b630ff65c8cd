"""Compare variants of latentseal-shallow's training at equal cost, on validation captions.

    python benchmarks/shallow_recipes.py depth|recipe CORPUS [--seconds N] [--seeds 0 1 2]

CORPUS is a split corpus, such as results/pretrained/corpora/coco. Each variant's step is timed first, and the
variant then gets as many steps as fit in the seconds. A row of CSV is printed for each run.
"""

import argparse
import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import torch

from latentseal import assets
from latentseal.autoencoder.transformer.recipes import AutoencoderRecipe
from latentseal.bench.config import find_config, load_config, overlay

_TIMED_STEPS = 20
_UNIT_LATENT = {"scaled_latent": False}
_ADAM = {"muon_learning_rate": None}
_PAPERS_ADAM = _ADAM | {"learning_rate": 5e-4, "warmup_steps": 0}
VARIANTS: dict[str, dict[str, dict[str, Any]]] = {
    "depth": {f"{count} layers": {"architecture": {"encoder_layers": count}} for count in (2, 3, 1, 6)},
    "recipe": {
        "the paper's": {"architecture": _UNIT_LATENT, "training": _PAPERS_ADAM},
        "the paper's at a rate of 2e-3": {"architecture": _UNIT_LATENT, "training": _ADAM},
        "scaled latent": {"training": _PAPERS_ADAM},
        "scaled latent and Muon": {},
    },
}


def train(settings: dict[str, Any], steps: int, **more: Any) -> dict[str, float]:
    """What the run cost, and its last validation."""
    schedule = {"steps": steps, "validate_every": steps, "checkpoint_every": steps}
    recipe = AutoencoderRecipe(**overlay(settings, {"training": schedule, "calibration": None, **more}))
    with TemporaryDirectory() as scratch:
        recipe.build(out := Path(scratch), out)
        scores = pd.read_csv(out / "curves.csv").query("split == 'validation'")
        return json.loads((out / "training.json").read_bytes()) | dict(scores[["metric", "value"]].values)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("question", choices=VARIANTS)
    parser.add_argument("corpus")
    parser.add_argument("--seconds", type=float, default=180)
    parser.add_argument("--steps", type=int, help="in place of as many as fit, where the timing is noisy")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--only", nargs="+", metavar="VARIANT")
    given = parser.parse_args()
    torch.set_num_threads(1)
    shallow = load_config(find_config("pretrained")).models["shallow-autoencoder-{corpus}"].settings
    shallow |= {"corpus": given.corpus, "backbone": str(assets.locate("modernbert-base"))}
    print("variant,seed,steps,seconds,loss,bleu4,exact", flush=True)
    for name in given.only or VARIANTS[given.question]:
        settings = overlay(shallow, VARIANTS[given.question][name])
        steps = given.steps or round(
            given.seconds / train(settings, _TIMED_STEPS, validation_samples=1)["step_seconds"]
        )
        for seed in given.seeds:
            run = train(settings, steps, seed=seed)
            figures = run["seconds"] - run["validation_seconds"], run["loss"], run["bleu4"], run["exact"]
            print(name, seed, steps, *(f"{figure:.2f}" for figure in figures), sep=",", flush=True)


if __name__ == "__main__":
    main()
