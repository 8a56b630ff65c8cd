"""`latentseal extract` and `latentseal explain`."""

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

_NOTHING = "No trusted message"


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
    method: options.Method = DEFAULT_METHOD,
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
    api.load_method(method)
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
    method: options.Method = DEFAULT_METHOD,
    similarity_model: Annotated[
        Path | None, typer.Option(help="A sentence-transformers folder, in place of all-MiniLM-L6-v2.")
    ] = None,
    as_json: options.Json = False,
) -> int:
    """Compare a photo's sealed description with a current one."""
    from latentseal import api, assets
    from latentseal.descriptions.captions import Captioner
    from latentseal.descriptions.explain import compare
    from latentseal.metrics.text import DEFAULT_MODEL

    options.refuse_extra_arguments(context)
    options.require_one_of(text=text, caption_with=caption_with)
    secret, image = choose_key(key, key_file), Path(name)
    piped = streams.piped_photo() if name == streams.DASH else None
    found = api.extract(piped or image, key=secret, method=method)
    if not found.trusted:
        _report(image, found, as_json, alone=True, show_untrusted=False)
        return console.NOTHING_TRUSTED
    if text is None:
        if piped:
            piped.seek(0)
        # Cut as `embed --truncate` cuts it, or the end of a long caption would count as a change.
        text = api.fit(Captioner(str(caption_with))(piped or image), method=method)
    result = compare(found.text, text, assets.locate(DEFAULT_MODEL, path=similarity_model))
    if as_json:
        _show_json(image, found, **result._asdict())
    else:
        console.show_table(
            [
                ("Sealed:", result.sealed),
                ("Current:", result.current),
                ("Similarity:", f"{result.similarity:.3f}"),
                ("Removed:", " ".join(result.removed) or "(no words)"),
                ("Added:", " ".join(result.added) or "(no words)"),
            ]
        )
    return console.DONE
