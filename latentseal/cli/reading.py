"""`latentseal extract` and `latentseal explain`."""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from latentseal import DEFAULT_METHOD
from latentseal.cli import batch, console, options, streams
from latentseal.cli.folders import photos_in
from latentseal.cli.keys import choose_key
from latentseal.errors import LatentSealError

if TYPE_CHECKING:
    from latentseal.protocols import Extraction

_NOTHING, _NO_MARK = "No trusted message", "no trusted mark"


def _show_json(image: Path, found: "Extraction", **more: object) -> None:
    console.show_json(
        image=str(image),
        text=found.text if found.trusted else None,
        confidence=None if found.confidence is None else float(found.confidence),
        trusted=bool(found.trusted),
        **more,
    )


def _report(image: Path, found: "Extraction", as_json: bool, alone: bool, show_untrusted: bool) -> None:
    guess = show_untrusted and not found.trusted
    if as_json:
        _show_json(image, found, **({"untrusted_guess": found.text} if guess else {}))
    elif found.trusted:
        # Among several results, a line break could pass for the next photo's line.
        console.show(found.text if alone else f"{image}: {found.text}", keep_lines=alone)
    else:
        console.note(f"{image}: {_NOTHING}." + (f" Untrusted guess: {found.text!r}" if guess else ""))


def _report_error(image: Path, error: str, as_json: bool) -> int:
    console.note(error)
    if as_json:
        name, reason = console.redact(str(image)), console.redact(error)
        console.show_json(image=name, text=None, confidence=None, trusted=False, error=reason)
    return console.BAD_INPUT


def _refuse(message: str) -> None:
    raise LatentSealError(message)


def _photos_at(name: str) -> list[Path]:
    return photos_in(Path(name)) if name != streams.DASH and Path(name).is_dir() else [Path(name)]


def extract(
    images: Annotated[
        list[str], typer.Argument(metavar="IMAGE...", help="Photos or folders; - is standard input.")
    ],
    key: options.Key = None,
    key_file: options.KeyFile = None,
    method: options.MethodToRead = None,
    as_json: options.Json = False,
    show_untrusted: Annotated[
        bool,
        typer.Option("--show-untrusted", help="Also give the decoder's untrusted guess, marked as such."),
    ] = False,
    jobs: options.Jobs = None,
) -> int:
    """Read the text sealed in photos.

    Exits with 0 only if every photo holds a trusted message.
    """
    from latentseal import api

    secret = choose_key(key, key_file)
    api.load_method(DEFAULT_METHOD if method is None else method)
    if images.count(streams.DASH) > 1:
        raise LatentSealError("Standard input holds one photo; give - once.")
    photos: list[Path] = []
    tasks: list[batch.Task] = []
    for name in images:
        try:
            for photo in _photos_at(name):
                image = streams.piped_photo() if name == streams.DASH else photo
                tasks.append(partial(api.extract, image, key=secret, method=method))
                photos.append(photo)
        except LatentSealError as error:  # reported in its turn
            tasks.append(partial(_refuse, str(error)))
            photos.append(Path(name))
    alone = list(map(Path, images)) == photos[:1]
    statuses = [console.DONE]
    with batch.outcomes(tasks, batch.count_workers(photos, jobs)) as outcomes:
        for photo, (found, refusal, warnings) in zip(photos, outcomes, strict=True):
            for warning in warnings:
                console.note(batch.about(photo, warning, streams.INPUT))
            if refusal is not None:
                statuses.append(_report_error(photo, refusal, as_json))
                continue
            _report(photo, found, as_json, alone, show_untrusted)
            statuses.append(console.DONE if found.trusted else console.NOTHING_TRUSTED)
    return max(statuses)


def explain(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="IMAGE", help="A photo sealed with its description, or -.")],
    text: Annotated[str | None, typer.Option(help="What the photo shows now, in your words.")] = None,
    caption_with: options.CaptionWith = None,
    key: options.Key = None,
    key_file: options.KeyFile = None,
    method: options.MethodToRead = None,
    similarity_model: Annotated[
        Path | None, typer.Option(help="A sentence-transformers folder, in place of all-MiniLM-L6-v2.")
    ] = None,
    as_json: options.Json = False,
    threshold: Annotated[
        float | None, typer.Option(help="The score above which it has changed, as in tables/tamper.")
    ] = None,
) -> int:
    """Say whether a photo has changed since its description was sealed, and what has."""
    from latentseal import api, assets
    from latentseal.descriptions import changes
    from latentseal.descriptions.captions import Captioner
    from latentseal.descriptions.objects import is_object_list
    from latentseal.images import read_pixels
    from latentseal.metrics.text import DEFAULT_MODEL

    options.refuse_extra_arguments(context)
    options.require_one_of(text=text, caption_with=caption_with)
    if threshold is not None and not math.isfinite(threshold):
        raise LatentSealError("--threshold must be a number.")
    secret, image = choose_key(key, key_file), Path(name)
    piped = streams.piped_photo() if name == streams.DASH else None
    sealed_with, found = api.read_mark(piped or image, secret, method)
    if not found.trusted:
        if as_json:
            _show_json(image, found, verdict=_NO_MARK)
        else:
            _report(image, found, as_json, alone=True, show_untrusted=False)
        return console.NOTHING_TRUSTED
    if piped:
        piped.seek(0)
    captioner = Captioner(caption_with) if caption_with else None
    if captioner and captioner.detector:
        if not is_object_list(found.text):
            raise LatentSealError(f"{image} holds no list of objects. Seal it with --caption-with detr.")
        change = changes.of_objects(found.text, captioner.detector(read_pixels(piped or image)))
        threshold = changes.OBJECT_THRESHOLD if threshold is None else threshold
    else:
        # Cut as `embed --truncate` cuts it, or the end of a long caption would count as a change.
        text = api.fit(captioner(piped or image), method=sealed_with) if captioner else str(text)
        change = changes.of_sentences(found.text, text, assets.locate(DEFAULT_MODEL, path=similarity_model))
        threshold = changes.SENTENCE_THRESHOLD if threshold is None else threshold
    is_changed, similarity = change.score > threshold, change.similarity
    if similarity is None and not is_changed:
        change = change._replace(removed=[], added=[])  # The evidence for these objects is too weak.
    verdict = "changed" if is_changed else "unchanged"
    if as_json:
        _show_json(image, found, sealed=found.text, **change._asdict(), threshold=threshold, verdict=verdict)
        return console.DONE
    joint, none = (", ", "(no objects)") if similarity is None else (" ", "(no words)")
    console.show_table(
        [
            ("Sealed:", found.text),
            ("Current:", change.current),
            *([] if similarity is None else [("Similarity:", f"{similarity:.3f}")]),
            ("Removed:", joint.join(change.removed) or none),
            ("Added:", joint.join(change.added) or none),
            ("Score:", f"{change.score:.2f}, against a threshold of {threshold:.2f}"),
            ("Verdict:", verdict),
        ]
    )
    return console.DONE
