"""Generated corpora, photos and a tokenizer."""

import json
import random
from pathlib import Path

from pydantic import Field, PositiveInt

from latentseal.support.settings import Recipe

_ADJECTIVES = "red blue green pale dark small tall old new wet quiet bright round narrow wooden rusty".split()  # noqa: SIM905
_NOUNS = "dog boat tree lamp road bird café tower field train chair river wall bridge horse window".split()  # noqa: SIM905
_VERBS = "faces hides passes follows touches shades joins crosses".split()  # noqa: SIM905
_PLACES = "near under behind beside above inside".split()  # noqa: SIM905
_CAPTIONS_PER_PHOTO = 5


def _sentence(rng: random.Random, most_clauses: int = 3) -> str:
    def thing() -> str:
        return " ".join(
            [rng.choice(["a", "the"]), *rng.sample(_ADJECTIVES, rng.randint(0, 2)), rng.choice(_NOUNS)]
        )

    clauses = (
        f"{thing()} {rng.choice(_VERBS)} {thing()} {rng.choice(_PLACES)} {thing()}"
        for _ in range(rng.randint(1, most_clauses))
    )
    return f"{', and '.join(clauses).capitalize()}."


def _paragraph(rng: random.Random, sentences: int) -> str:
    return " ".join(_sentence(rng) for _ in range(sentences))


def _write_shard(folder: Path, split: str, index: int, shards: int, columns: dict[str, list]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    folder.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), folder / f"{split}-{index:05d}-of-{shards:05d}.parquet")


class MiniCocoCaptions(Recipe):
    """captions_train2017.json and captions_val2017.json."""

    train_photos: PositiveInt = 60
    val_photos: int = Field(40, ge=2)

    def build(self, out: Path, scratch: Path) -> None:
        rng = random.Random(self.seed)
        out.mkdir(parents=True, exist_ok=True)
        ids = range(1, self.train_photos + self.val_photos + 1)
        for split, photos in (("train", ids[: self.train_photos]), ("val", ids[self.train_photos :])):
            content = {
                "info": {"description": "Generated sentences in the layout of COCO's captions"},
                "licenses": [],
                "images": [
                    {"id": photo, "file_name": f"{photo:012d}.jpg", "width": 64, "height": 48}
                    for photo in photos
                ],
                "annotations": [
                    {
                        "image_id": photo,
                        "id": photo * _CAPTIONS_PER_PHOTO + index,
                        "caption": _sentence(rng, 1),
                    }
                    for photo in photos
                    for index in range(_CAPTIONS_PER_PHOTO)
                ],
            }
            (out / f"captions_{split}2017.json").write_text(json.dumps(content), encoding="utf-8")


class MiniPixmoCap(Recipe):
    """data/train-0000N-of-00004.parquet."""

    documents: int = Field(80, ge=4)
    sentences: PositiveInt = 5

    def build(self, out: Path, scratch: Path) -> None:
        rng = random.Random(self.seed)
        for shard in range(4):
            numbers = range(shard, self.documents, 4)
            columns: dict[str, list] = {
                "image_url": [f"https://example.invalid/generated/{number:040d}.jpg" for number in numbers],
                "caption": [_paragraph(rng, self.sentences) for _ in numbers],
                "transcripts": [[_sentence(rng)] for _ in numbers],
            }
            _write_shard(out / "data", "train", shard, 4, columns)


class MiniWikitext(Recipe):
    """wikitext-103-v1/*.parquet, with blank rows, headings and `<unk>`."""

    articles: PositiveInt = 16
    """In each of the four files."""

    def build(self, out: Path, scratch: Path) -> None:
        rng = random.Random(self.seed)
        for split, shard, shards in (("train", 0, 2), ("train", 1, 2), ("validation", 0, 1), ("test", 0, 1)):
            rows = []
            for article in range(self.articles):
                for heading in (f"= Article {split} {shard} {article} =", "= = History = ="):
                    rows += ["", f" {heading} \n", "", *(self._row(rng) for _ in range(3))]
            _write_shard(out / "wikitext-103-v1", split, shard, shards, {"text": rows})

    @staticmethod
    def _row(rng: random.Random) -> str:
        spaced = _paragraph(rng, 2).replace(",", " ,").replace(".", " .")
        return f" {spaced.replace('café', '<unk>')} \n"


class MiniPhotos(Recipe):
    """JPEG pictures of shapes on a textured ground, landscape and portrait in turn."""

    count: PositiveInt = 12
    side: int = Field(256, ge=16)
    """The shorter side, in pixels."""

    def build(self, out: Path, scratch: Path) -> None:
        import numpy as np
        from PIL import Image, ImageDraw

        out.mkdir(parents=True, exist_ok=True)
        for index in range(self.count):
            rng = np.random.default_rng([self.seed, index])
            longer = self.side * 5 // 4
            size = (self.side, longer) if index % 2 else (longer, self.side)
            image = Image.fromarray(rng.integers(40, 216, (4, 4, 3), dtype=np.uint8)).resize(size)
            draw = ImageDraw.Draw(image)
            for shape in [draw.ellipse, draw.rectangle] * 4:
                corner = rng.integers(0, size)
                box = [*corner.tolist(), *(corner + rng.integers(2, self.side // 3, 2)).tolist()]
                shape(box, fill=tuple(rng.integers(20, 236, 3).tolist()))
            grainy = np.asarray(image) + rng.normal(0, 4, (size[1], size[0], 1))
            Image.fromarray(grainy.clip(0, 255).astype(np.uint8)).save(
                out / f"{index + 1:012d}.jpg", quality=92
            )


class MiniTokenizer(Recipe):
    """A byte-level BPE tokenizer, which spells any text, with ModernBERT's names for its special tokens."""

    vocabulary: int = Field(512, ge=261)
    """At most this many tokens."""

    def build(self, out: Path, scratch: Path) -> None:
        from tokenizers import processors

        from latentseal.autoencoder.bpe import learn_bpe

        special = {f"{role}_token": f"[{role.upper()}]" for role in ("pad", "unk", "cls", "sep", "mask")}
        rng = random.Random(self.seed)
        tokenizer = learn_bpe([_sentence(rng) for _ in range(300)], self.vocabulary, special.values())
        tokenizer.post_processor = processors.TemplateProcessing(
            single="[CLS] $A [SEP]",
            special_tokens=[(name, tokenizer.token_to_id(name)) for name in ("[CLS]", "[SEP]")],
        )
        out.mkdir(parents=True, exist_ok=True)
        tokenizer.save(str(out / "tokenizer.json"))
        config = {
            "tokenizer_class": "PreTrainedTokenizerFast",
            "bos_token": "[CLS]",
            "eos_token": "[SEP]",
            **special,
        }
        (out / "tokenizer_config.json").write_text(json.dumps(config, indent=2), encoding="utf-8")
