"""Freeze marked photos for each card with a `format_version`: python tests/marks/make_marks.py [METHOD...]

A set that exists is never rewritten: it stands for photos that people have already sealed.
"""

import json
import sys
import tempfile
from pathlib import Path

from PIL import Image
from skimage import data

import latentseal
from latentseal.cards.registry import Registry

HERE = Path(__file__).parent
KEY = "the public key of the frozen marks, clé n° 1"
# scikit-image's name, the file to write, the size, the text, and the credit.
PHOTOS = [
    ("chelsea", "cat.png", (300, 200), "A tabby cat looks at the camera.", "Stefan van der Walt, CC0"),
    ("coffee", "coffee.jpg", (450, 300), "Café 猫 🙂  No. 007", "Rachel Michetti, CC0"),
    (
        "camera",
        "camera.jpg",
        (384, 384),
        "A man in a dark coat films a lawn\nfrom a tripod.",
        "Lav Varshney, CC0",
    ),
]


def set_folder(card):
    return HERE / f"{card.name}-v{card.format_version}"


def make_set(card, folder):
    """Write the set whole, or not at all."""
    if folder.exists():
        raise latentseal.LatentSealError(f"{folder} exists; a new format needs a new format_version.")
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        staged, photos = Path(scratch, "set"), []
        for name, file, size, text, credit in PHOTOS:
            cover = Image.fromarray(getattr(data, name)()).resize(size, Image.Resampling.LANCZOS)
            sealed = latentseal.embed_file(
                cover, staged / file, text, key=KEY, method=card.name, truncate=True
            )
            photos.append({"file": file, "text": sealed, "credit": f"{credit}, from scikit-image"})
        manifest = {"method": card.name, "format_version": card.format_version, "key": KEY, "photos": photos}
        (staged / "manifest.json").write_text(
            json.dumps(manifest, indent=1, ensure_ascii=False) + "\n", "utf-8"
        )
        staged.rename(folder)


def main(names):
    registry = Registry()
    unfrozen = [card for card in registry.methods.values() if not set_folder(card).exists()]
    for card in [registry.method(name) for name in names] or unfrozen:
        if card.format_version:
            make_set(card, set_folder(card))
            print(f"Wrote {set_folder(card)}")
        elif names:
            raise latentseal.LatentSealError(f"'{card.name}' has no format_version.")


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except latentseal.LatentSealError as error:
        sys.exit(str(error))
