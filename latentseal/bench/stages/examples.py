"""Mark and edit a few public-domain photos, which may be published, for the report."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw

from latentseal.bench.evaluation.adapters import load_cover, spell_bits
from latentseal.bench.evaluation.attacking import Chain, attack_rng
from latentseal.bench.evaluation.evaluator import Evaluator
from latentseal.bench.evaluation.failures import Failure
from latentseal.bench.evaluation.protocol import PlannedAttack, Protocol
from latentseal.bench.evaluation.scoring import image_quality
from latentseal.bench.results.files import write_json
from latentseal.cards.schema import MethodCard
from latentseal.errors import LatentSealError
from latentseal.protocols import Pixels
from latentseal.watermark.strength import measure_psnr

EXAMPLES = [
    ("coffee.png", "Rachel Michetti, CC0", "A cup of coffee on a red saucer, with a spoon.", "jpeg_60"),
    (
        "chelsea.png",
        "Stéfan van der Walt, CC0",
        "A tabby cat with green eyes looks past the camera.",
        "rotate_10",
    ),
    (
        "astronaut.png",
        "NASA, public domain",
        "An astronaut in an orange suit smiles beside a flag, a helmet and a model of the shuttle.",
        "crop_90",
    ),
]

_REPORTED = [
    "method",
    "cover",
    "attack",
    "message",
    "decoded",
    "cosine",
    "confidence",
    "trusted",
    "psnr",
    "ssim",
]


def make_examples(card: MethodCard, photos: Path, protocol: Protocol, out: Path) -> None:
    evaluator = Evaluator(card)
    out.mkdir(parents=True, exist_ok=True)
    if card.payload and not card.carries_text:
        bits = spell_bits(np.random.default_rng(protocol.seed).standard_normal(card.payload.size))
        make_closeups(evaluator, bits, photos, protocol, out)
        write_json([], out / "examples.json")
        return
    make_closeups(evaluator, EXAMPLES[0][2], photos, protocol, out)
    pairs = pd.DataFrame(
        {
            "corpus": "examples",
            "fold": "report",
            "cover": file,
            "sample": file,
            "path": photos / file,
            "message": message,
        }
        for file, _, message, _ in EXAMPLES
    )
    sent = evaluator.encode(pairs, protocol.seed)
    trials, extras = [], []
    for place, (file, credit, _, attack) in enumerate(EXAMPLES):
        trial = evaluator.transmit(sent.iloc[[place]], [attack], protocol)
        ((pair, cover, marked),) = evaluator.mark([sent.iloc[place].to_dict()], protocol)
        if isinstance(cover, Failure) or isinstance(marked, Failure):
            continue
        trials.append(trial)
        attacked = Chain(PlannedAttack(name=attack))(marked, attack_rng(protocol.seed, pair, attack))
        extras.append({"credit": credit})
        for role, image in {"cover": cover, "marked": marked, "attacked": attacked}.items():
            Image.fromarray(image).save(out / f"{role}-{file}")
            extras[-1][f"{role}_file"] = f"{out.name}/{role}-{file}"
    if not trials:
        raise LatentSealError("It could mark none of the example photos.")
    samples = evaluator.score(pd.concat(trials, ignore_index=True), sent, protocol.seed)
    samples[_REPORTED].join(pd.DataFrame(extras)).to_json(out / "examples.json", orient="records")


def flat_art() -> Pixels:
    """A poster of plain colours, drawn large and reduced so that its edges are smooth."""
    poster = Image.new("RGB", (2048, 1536), "#9fd3ea")
    draw = ImageDraw.Draw(poster)
    draw.ellipse((1380, 180, 1780, 580), "#ffd45c")
    draw.polygon([(-200, 1150), (560, 420), (1320, 1150)], "#6c7fa8")
    draw.polygon([(760, 1150), (1420, 700), (2200, 1150)], "#8d9cc0")
    draw.rectangle((0, 1120, 2048, 1536), "#5fae72")
    draw.rectangle((1300, 1060, 1680, 1340), "#f6efe2")
    draw.polygon([(1240, 1060), (1490, 860), (1740, 1060)], "#d1523f")
    return np.array(poster.reduce(4))


def make_closeups(evaluator: Evaluator, message: str, photos: Path, protocol: Protocol, out: Path) -> None:
    """Write each cover and its marked copy, losslessly, and closeups.json."""
    covers = {
        "sky": ("A smooth sky", "SpaceX, public domain", load_cover(str(photos / "rocket.jpg"))),
        "art": ("Flat art", "drawn by this project", flat_art()),
    }
    (pair,) = evaluator.encode(pd.DataFrame({"message": [message]}), protocol.seed).to_dict("records")
    shown: list[dict[str, Any]] = []
    for name, (title, credit, cover) in covers.items():
        Image.fromarray(cover).save(out / f"cover-{name}.png", compress_level=1)
        shown.append({"title": title, "credit": credit, "cover_file": f"cover-{name}.png"})
        given = pair | {"cover": name, "path": out / f"cover-{name}.png"}
        ((_, _, marked),) = evaluator.mark([given], protocol.model_copy(update={"cover_size": None}))
        if isinstance(marked, Failure):
            shown[-1]["refusal"] = marked.cause
            continue
        Image.fromarray(marked).save(out / f"marked-{name}.png", compress_level=1)
        shown[-1] |= {"marked_file": f"marked-{name}.png", **image_quality(cover, marked)}
    write_json(shown, out / "closeups.json")


def edit_photos(attack: PlannedAttack, photos: Path, seed: int, out: Path) -> None:
    """Write each photo before and after, and edited.json."""
    edit, shown = Chain(attack), []
    out.mkdir(parents=True, exist_ok=True)
    for file, credit, *_ in EXAMPLES:
        before = load_cover(str(photos / file))
        after = edit(before, attack_rng(seed, {"sample": file}, attack.name))
        for role, image in {"before": before, "after": after}.items():
            Image.fromarray(image).save(out / f"{role}-{file}", compress_level=1)
        psnr = measure_psnr(before, after) if after.shape == before.shape else np.nan
        shown.append(
            {
                "editor": attack.name,
                "photo": file,
                "credit": credit,
                "psnr": psnr if np.isfinite(psnr) else None,
            }
        )
    write_json(shown, out / "edited.json")
