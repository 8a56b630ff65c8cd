"""Each photo is described, sealed, edited in several ways, read, and described again."""

import io
from collections.abc import Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from PIL import Image
from tqdm import tqdm

import attacks
from latentseal.bench.data.pairs import numbered_pairs
from latentseal.bench.evaluation.adapters import Record, load_cover
from latentseal.bench.evaluation.attacking import Chain, attack_rng
from latentseal.bench.evaluation.failures import Failure
from latentseal.bench.evaluation.marking import Marked
from latentseal.bench.evaluation.protocol import PlannedAttack
from latentseal.bench.results.reader import UNATTACKED
from latentseal.bench.studies.context import MethodContext
from latentseal.bench.studies.tamper import EDITED, HARMLESS, PASTED, REMOVED, Tamper, edits
from latentseal.descriptions import changes
from latentseal.descriptions.captions import Captioner
from latentseal.descriptions.detector import Detection, Detector
from latentseal.descriptions.objects import describe
from latentseal.errors import LatentSealError
from latentseal.protocols import Pixels

_KEPT = ["cover", "sample", "fold", "message", "exact", "trusted", "failure"]
_PICTURED, _THUMBNAIL = 4, 256
"""So many of the first photos keep small pictures of their edits, for the figure."""
_DONORS_TRIED = 8


class _Edit(NamedTuple):
    threat: str
    name: str
    image: Pixels | Failure
    kind: str = ""
    """Of the object that was removed or pasted."""


def measure(settings: Tamper, context: MethodContext) -> pd.DataFrame:
    covers = context.read_covers()
    study = _Study(settings, context, numbered_pairs(context.corpus, covers, len(covers)).to_dict("records"))
    # Neighbours share a job, since a photo's donor is the next one.
    numbers = np.array_split(range(min(settings.pairs, len(covers))), context.shard.shards)[
        context.shard.number
    ]
    frames = [study.trials(int(number)) for number in tqdm(numbers, "tamper", unit="photo")]
    return context.labelled(pd.concat(frames, ignore_index=True)) if frames else pd.DataFrame()


class _Study:
    def __init__(self, settings: Tamper, context: MethodContext, pairs: list[Record]) -> None:
        self._settings, self._protocol, self._pairs = settings, context.protocol, pairs
        self._evaluator, self._captioner = context.build_evaluator(), Captioner(settings.describer)
        self._editor = context.editor and Chain(context.editor)
        self._objects = cache(lambda number: self._detector(self._cover(number)))

    @cached_property
    def _detector(self) -> Detector:
        return (self._settings.detector_describes and self._captioner.detector) or Detector(
            Path(self._settings.detector)
        )

    def _cover(self, number: int) -> Pixels:
        pair = self._pairs[number]
        return load_cover(pair["path"], self._protocol.cover_size, pair["sha256"])

    def _fit(self, text: str) -> str:
        """As `latentseal embed --truncate` would cut it."""
        evaluator = self._evaluator
        return (evaluator.codec or evaluator.adapter.method).fit(text)  # type: ignore[union-attr]

    def trials(self, number: int) -> pd.DataFrame:
        evaluator, seed = self._evaluator, self._protocol.seed
        if self._settings.detector_describes:
            words = describe(self._objects(number))
        else:
            words = self._captioner(self._cover(number))
        sent = evaluator.encode(pd.DataFrame([self._pairs[number] | {"message": self._fit(words)}]), seed)
        (marked,) = evaluator.mark(sent.to_dict("records"), self._protocol)
        made = list(self._edits(marked, number))
        trials = evaluator.read([marked._replace(image=each.image) for each in made], [UNATTACKED], seed)
        rows = evaluator.score(trials, sent, seed)
        judged = [*map(self._judged, made, rows.to_dict("records"))]
        pictures = [_picture(each.image) if number < _PICTURED and each.kind else None for each in made]
        before = [picture and _picture(marked.image) for picture in pictures]
        return rows.filter(_KEPT).join(pd.DataFrame(judged)).assign(picture=pictures, picture_before=before)

    def _edits(self, marked: Marked, number: int) -> Iterator[_Edit]:
        seed, image = self._protocol.seed, marked.image
        if self._editor:
            yield self._saved(
                marked, _Edit(EDITED, self._editor.name, self._editor.on_marks([marked], seed)[0])
            )
            return
        for name in self._settings.harmless:
            yield _Edit(HARMLESS, name, Chain(PlannedAttack(name=name)).on_marks([marked], seed)[0])
        if found := self._chosen(number, REMOVED):
            edited = image if isinstance(image, Failure) else edits.removed(image, found)
            yield self._saved(marked, _Edit(REMOVED, "object removed", edited, found.kind))
        for step in range(1, min(_DONORS_TRIED + 1, len(self._pairs))):
            if found := self._chosen(donor := (number + step) % len(self._pairs), PASTED):
                rng = attack_rng(seed, marked.pair, "place")
                edited = (
                    image
                    if isinstance(image, Failure)
                    else edits.pasted(image, self._cover(donor), found, rng)
                )
                yield self._saved(marked, _Edit(PASTED, "object pasted", edited, found.kind))
                return

    def _chosen(self, number: int, purpose: str) -> Detection | None:
        return edits.chosen_object(
            self._objects(number), attack_rng(self._protocol.seed, self._pairs[number], purpose)
        )

    def _saved(self, marked: Marked, edit: _Edit) -> _Edit:
        if isinstance(edit.image, Failure):
            return edit
        rng = attack_rng(self._protocol.seed, marked.pair, edit.name)
        return edit._replace(image=attacks.distortion(self._settings.afterwards)(edit.image, rng))

    def _judged(self, edit: _Edit, reading: Record) -> Record:
        """From the edited photo and the text that was read from it, as `latentseal explain` has them."""
        row: Record = {"threat": edit.threat, "attack": edit.name, "kind": edit.kind or None}
        if not reading["trusted"] or isinstance(edit.image, Failure):
            return row | {"score": np.nan, "named": False, "finding": None}
        if detector := self._captioner.detector:
            change = changes.of_objects(reading["decoded"], detector(edit.image))
        elif self._settings.sbert:
            current = self._fit(self._captioner(edit.image))
            change = changes.of_sentences(reading["decoded"], current, Path(self._settings.sbert))
        else:
            raise LatentSealError(
                "studies.tamper.sbert: a captioner's sentences cannot be compared without it."
            )
        named = " ".join(change.added if edit.threat == PASTED else change.removed).split()
        sides = {"removed": change.removed, "added": change.added}
        return row | {
            "score": change.score,
            "named": bool(edit.kind) and set(edit.kind.split()) <= set(named),
            "finding": "; ".join(f"{side} {', '.join(names)}" for side, names in sides.items() if names),
        }


def _picture(image: Pixels | Failure) -> bytes | None:
    if isinstance(image, Failure):
        return None
    (small := Image.fromarray(image)).thumbnail((_THUMBNAIL, _THUMBNAIL))
    small.save(file := io.BytesIO(), "JPEG", quality=85)
    return file.getvalue()
