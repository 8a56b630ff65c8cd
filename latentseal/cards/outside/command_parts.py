"""An attack or a method that is a command."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from latentseal.cards.commands import MethodCommands, placeholders
from latentseal.cards.outside.command import Command, Output
from latentseal.cards.schema import Part
from latentseal.keys import expand_key
from latentseal.protocols import Extraction, Key, Pixels

_BATCH_SIZE = 32
_SEEDS = 2**31  # what any tool takes


def _batches(count: int, size: int) -> Iterator[dict[str, int]]:
    """Each image's stem and place."""
    for start in range(0, count, size):
        yield {f"image-{place - start:05d}": place for place in range(start, min(start + size, count))}


def _by_file(batch: Mapping[str, int], values: Sequence[Any]) -> bytes:
    return json.dumps({f"{stem}.png": values[place] for stem, place in batch.items()}).encode()


class CommandAttack:
    def __init__(self, words: Sequence[str], part: Part, args: Mapping[str, Any]) -> None:
        self._command = Command(words, part, args)
        # Under one seed for a batch, an image's fate would depend on its neighbours.
        self.batch_size = 1 if "seed" in placeholders(words) else part.batch_size or _BATCH_SIZE

    def __call__(self, image: Pixels, rng: np.random.Generator) -> Pixels:
        return self.attack_many([image], [rng])[0]

    def attack_many(self, images: Sequence[Pixels], rngs: Sequence[np.random.Generator]) -> list[Pixels]:
        seeds = [int(rng.integers(_SEEDS)) for rng in rngs]
        attacked: list[Pixels] = []
        for batch in _batches(len(images), self.batch_size):
            given = {stem: images[place] for stem, place in batch.items()}
            first = {"seed": seeds[min(batch.values())]}
            with self._command.run(given, first, {"seeds": _by_file(batch, seeds)}) as output:
                attacked += map(output.image, batch)
        return attacked


class CommandMethod:
    def __init__(self, commands: MethodCommands, part: Part, args: Mapping[str, Any]) -> None:
        self._embed, self._extract = (
            Command(words, part, args) for words in (commands.embed, commands.extract)
        )
        self._max_bytes, self.batch_size = commands.max_bytes, part.batch_size or _BATCH_SIZE

    def fit(self, text: str) -> str:
        return text.encode()[: self._max_bytes].decode(errors="ignore")

    def embed(self, images: Sequence[Pixels], texts: Sequence[str], key: Key, psnr: float) -> list[Pixels]:
        messages = [*map(self.fit, texts)]
        marked: list[Pixels] = []
        for batch in _batches(len(images), self.batch_size):
            given = {stem: images[place] for stem, place in batch.items()}
            files = {"messages": _by_file(batch, messages)}
            with _run_with_key(self._embed, given, key, {"psnr": f"{psnr:g}"}, files) as output:
                marked += map(output.image, batch)
        return marked

    def extract(self, images: Sequence[Pixels], key: Key) -> list[Extraction]:
        # Named and ordered by their pixels, since an image's place would tell its attack.
        stems = [
            hashlib.sha256(b"%r%b" % (image.shape, image.tobytes())).hexdigest()[:20] for image in images
        ]
        distinct = sorted(dict(zip(stems, images, strict=True)).items())
        found: dict[str, Extraction] = {}
        for start in range(0, len(distinct), self.batch_size):
            given = dict(distinct[start : start + self.batch_size])
            with _run_with_key(self._extract, given, key, {}, {}) as output:
                found |= {stem: output.answer(stem, _extraction) for stem in given}
        return [found[stem] for stem in stems]


def _run_with_key(
    command: Command, images: Mapping[str, Pixels], key: Key, values: dict[str, Any], files: dict[str, bytes]
) -> AbstractContextManager[Output]:
    raw = key if isinstance(key, bytes) else key.encode(errors="surrogateescape")
    seed = str(int.from_bytes(expand_key(key, "command seed", 4)) % _SEEDS)
    text = raw.decode(errors="replace")
    secrets = [text, repr(text)[1:-1], repr(raw)[2:-1], json.dumps(text)[1:-1], seed]
    return command.run(
        images, values | {"key": os.fsdecode(raw), "seed": seed}, files | {"key_file": raw}, secrets
    )


def _extraction(path: Path) -> Extraction:
    if path.suffix == ".txt":
        text = path.read_bytes().decode(errors="replace").removesuffix("\n")
        return Extraction(text, None, bool(text))
    match json.loads(path.read_bytes()):
        case {"text": str(text), "trusted": bool(trusted), **rest} if isinstance(
            confidence := rest.get("confidence"), int | float | None
        ):
            return Extraction(text, confidence, trusted)
    raise ValueError('expected {"text": "...", "trusted": true or false, "confidence": a number or null}')


def build_command(part: Part, args: Mapping[str, Any]) -> CommandAttack | CommandMethod:
    if isinstance(part.command, MethodCommands):
        return CommandMethod(part.command, part, args)
    return CommandAttack(part.command or (), part, args)
