"""Random models and generated data, each written when a test first needs it."""

import random
from functools import cached_property
from typing import NamedTuple

import pandas as pd
import torch
import transformers
from tokenizers import Tokenizer

from latentseal.autoencoder.transformer.recipes import AutoencoderRecipe
from latentseal.miniatures import models
from latentseal.miniatures.data import MiniPhotos, MiniTokenizer, _sentence
from latentseal.watermark.neural.shape import NetworkShape


class Sizes(NamedTuple):
    watermarker: NetworkShape
    photo_side: int
    modernbert: dict
    opt: dict
    vocabulary: int
    architecture: dict


FULL_SIZE = Sizes(
    watermarker=NetworkShape(),
    photo_side=480,
    modernbert={},  # The defaults of transformers' configs are ModernBERT-base and OPT-125M.
    opt={},
    vocabulary=50_368,
    architecture={},
)
_SMALL = {"hidden_size": 32, "num_hidden_layers": 2, "num_attention_heads": 2}
MINIATURE = Sizes(
    watermarker=models.MINIATURE,
    photo_side=128,
    modernbert=_SMALL | {"intermediate_size": 64, "initializer_range": 0.3},
    opt=_SMALL | {"ffn_dim": 64, "word_embed_proj_dim": 32, "vocab_size": 512},
    vocabulary=512,
    architecture={"hidden": 8, "layers": 1},
)


class Models:
    def __init__(self, home, sizes):
        self.home, self.sizes = home, sizes
        rng = random.Random(0)
        self.texts = [_sentence(rng) for _ in range(2000)]

    def build(self, name, recipe):
        folder = self.home / name
        if not folder.exists():
            folder.mkdir()
            recipe.build(folder, self.home / "scratch")
        return folder

    @cached_property
    def corpus(self):
        (folder := self.home / "corpus").mkdir()
        for split, texts in {"train": self.texts, "validation": self.texts[:64], "test": self.texts}.items():
            pd.DataFrame({"text": texts}).to_parquet(folder / f"{split}.parquet")
        return folder

    @cached_property
    def photos(self):
        return sorted(self.build("photos", MiniPhotos(count=10, side=self.sizes.photo_side)).iterdir())

    @cached_property
    def covers(self):
        """Many names for a few files, so that training decodes each photo that it draws, as on COCO."""
        (folder := self.home / "covers").mkdir()
        paths = [folder / f"{number}.jpg" for number in range(2000)]
        for number, path in enumerate(paths):
            path.symlink_to(self.photos[number % len(self.photos)])
        pd.DataFrame({"path": map(str, paths)}).to_parquet(folder / "covers.parquet")
        return folder / "covers.parquet"

    @cached_property
    def videoseal(self):
        return self.build("videoseal", models.MiniatureVideoSealRecipe(shape=self.sizes.watermarker))

    @cached_property
    def modernbert(self):
        folder = self.build("modernbert", MiniTokenizer())
        tokenizer = Tokenizer.from_file(str(folder / "tokenizer.json"))
        # The output layer is as wide as the vocabulary, and is much of a step's work.
        tokenizer.add_tokens(
            [f"<{each}>" for each in range(tokenizer.get_vocab_size(), self.sizes.vocabulary)]
        )
        tokenizer.save(str(folder / "tokenizer.json"))
        names = {"pad": "[PAD]", "bos": "[CLS]", "cls": "[CLS]", "eos": "[SEP]", "sep": "[SEP]"}
        special = {f"{role}_token_id": tokenizer.token_to_id(name) for role, name in names.items()}
        config = transformers.ModernBertConfig(
            vocab_size=self.sizes.vocabulary, **special, **self.sizes.modernbert
        )
        torch.manual_seed(0)
        transformers.ModernBertModel(config).save_pretrained(folder)
        return folder

    @cached_property
    def opt(self):
        return self._language_model("opt", self.sizes.opt)

    @cached_property
    def gpt2(self):
        """Always a miniature: it stands for any model that LLMZip runs through transformers."""
        return self._language_model(
            "gpt2", _SMALL | {"vocab_size": 512, "bos_token_id": 2, "eos_token_id": 2}
        )

    def _language_model(self, kind, sizes):
        folder = self.build(kind, models.MiniatureLanguageModel(corpus=str(self.corpus), vocabulary=500))
        (folder / "pytorch_model.bin").unlink()
        torch.manual_seed(0)
        config = transformers.AutoConfig.for_model(kind, **sizes)
        transformers.AutoModelForCausalLM.from_config(config).save_pretrained(folder)
        return folder

    def autoencoder_recipe(self, **changes):
        settings = {
            "backbone": str(self.modernbert),
            "corpus": str(self.corpus),
            "architecture": self.sizes.architecture,
            "calibration": {"trials": 16},
        }
        return AutoencoderRecipe(**settings | changes)

    @cached_property
    def autoencoder(self):
        return self.build("autoencoder", self.autoencoder_recipe(training={"steps": 2, "batch_size": 8}))

    @cached_property
    def watermarker(self):
        shape = self.sizes.watermarker.model_copy(update={"payload_kind": "vector"})
        return self.build("watermarker", models.MiniatureVideoSealRecipe(shape=shape))
