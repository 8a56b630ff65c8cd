"""`latentseal embed`."""

import io
import os
import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any, BinaryIO, NamedTuple

import typer

from latentseal import DEFAULT_METHOD
from latentseal.cli import batch, console, options, streams
from latentseal.cli.folders import photos_in
from latentseal.cli.keys import choose_key
from latentseal.errors import LatentSealError

_SAME_PHOTO_DB = 18  # under the strongest mark that can be asked for


def _destinations(source: Path, out_name: str, file_format: str | None) -> dict[Path, Path]:
    """Where the sealed copy of each photo goes."""
    from latentseal.images.formats import output_format

    is_folder = source is not streams.INPUT and source.is_dir()
    suffix = f".{file_format.lstrip('.').lower()}" if file_format else None
    if suffix:
        output_format(Path(f"*{suffix}"))
    if out_name == streams.DASH:
        if is_folder:
            raise LatentSealError(f"{source}: the copies of a folder need a folder, not standard output.")
        return {source: streams.OUTPUT}
    out = Path(out_name)
    if not is_folder:
        if out.is_dir() or out_name.endswith(("/", os.sep)):
            if source is streams.INPUT:
                raise LatentSealError(f"{out}: a photo from standard input needs a file name, not a folder.")
            return {source: (out / source.name).with_suffix(suffix or source.suffix)}
        if suffix and output_format(out) != output_format(out.with_suffix(suffix)):
            raise LatentSealError(f"{out}: its suffix disagrees with --format {file_format}.")
        return {source: out}
    if out.exists() and not out.is_dir():
        raise LatentSealError(f"{out}: is a file, but the copies of a folder need a folder.")
    photos = photos_in(source, copies=out)
    return {photo: (out / photo.relative_to(source)).with_suffix(suffix or photo.suffix) for photo in photos}


def _refuse_clashes(destinations: dict[Path, Path]) -> None:
    """Even --force must not let one photo's copy replace another photo, or another's copy."""
    owners = {photo.resolve(): photo for photo in destinations}
    for photo, out in destinations.items():
        if (owner := owners.setdefault(out.resolve(), photo)).resolve() != photo.resolve():
            raise LatentSealError(f"{photo} and {owner} would both end up as {out}; rename one of them.")


def _texts_from_file(name: str, photos: list[Path], folder: Path | None, **choices: Any) -> dict[Path, str]:
    from latentseal.messages.pairing import texts_for_photos

    path, stream = Path(name), None
    if name == streams.DASH:
        path, stream = streams.INPUT, streams.standard_input()
    texts, refusal, notices = batch.attempt(
        partial(texts_for_photos, path, photos, folder, stream=stream, **choices)
    )
    for notice in notices:
        console.note(notice)
    if refusal is not None:
        raise LatentSealError(refusal)
    return dict(texts)


class _Sealed(NamedTuple):
    wanted: str
    text: str
    was_done: bool = False


def _already_held(photo: Path, copy: Path, wanted: str, settings: dict[str, Any]) -> str | None:
    """The text, if an earlier run has sealed it in `copy`, and that still shows the same photo."""
    from latentseal import api
    from latentseal.images import read_pixels
    from latentseal.margin import holds
    from latentseal.watermark.strength import measure_psnr

    # --force makes a copy anew. In place there is no original left, and a second mark would only do harm.
    if not copy.is_file() or (settings["force"] and not (photo.exists() and copy.samefile(photo))):
        return None
    with suppress(LatentSealError), warnings.catch_warnings(action="ignore"):  # Sealing will name any fault.
        original, marked = read_pixels(photo), read_pixels(copy)
        if original.shape == marked.shape and measure_psnr(original, marked) > _SAME_PHOTO_DB:
            # Under the default, a copy that `latentseal-lite` sealed is done too, as `extract` reads it.
            method = None if settings["method"] == DEFAULT_METHOD else settings["method"]
            sealed_with, found = api.read_mark(marked, settings["key"], method)
            text = api.sealable_text(wanted, sealed_with, settings["truncate"])
            return text if holds(found, text) else None
    return None


def _seal(
    photo: Path | BinaryIO,
    copy: Path | BinaryIO,
    text: str | Callable[[Any], str],
    resume: bool,
    **settings: Any,
) -> _Sealed:
    from latentseal import api

    wanted = text if isinstance(text, str) else text(photo)
    if not isinstance(photo, Path):  # a captioner has read it
        photo.seek(0)
    elif resume and isinstance(copy, Path) and (held := _already_held(photo, copy, wanted, settings)):
        return _Sealed(wanted, held, was_done=True)
    return _Sealed(wanted, str(api.embed_file(photo, copy, wanted, **settings)))


def _report(photo: Path, copy: Path, outcome: batch.Outcome, is_folder: bool) -> _Sealed | None:
    """Say what became of a photo."""
    if outcome.error is not None:
        console.note(batch.about(photo, outcome.error, copy) if is_folder else outcome.error)
        return None
    for warning in outcome.warnings:
        console.note(batch.about(photo, warning, copy))
    wanted, sealed, _ = outcome.value
    if sealed != wanted:
        console.note(f"{copy}: the text was cut to {len(sealed)} of its {len(wanted)} characters.")
    say = console.note if copy is streams.OUTPUT else console.show
    say(console.redact(f"{copy}: {sealed}"))
    return outcome.value


def embed(
    context: typer.Context,
    source_name: Annotated[
        str, typer.Argument(metavar="IN", help="A photo, a folder of photos, or - for standard input.")
    ],
    out: Annotated[
        str,
        typer.Argument(
            metavar="OUT", help="The sealed copy, a folder for the copies, or - for standard output."
        ),
    ],
    text: Annotated[str | None, typer.Option(help="The message.")] = None,
    text_file: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="One message, or one for each photo: by file name, else in sorted order."
        ),
    ] = None,
    column: Annotated[
        str | None, typer.Option(help="The column of --text-file that holds the messages.")
    ] = None,
    file_column: Annotated[
        str | None, typer.Option(help="The column of --text-file that names the photos.")
    ] = None,
    in_order: Annotated[
        bool, typer.Option("--in-order", help="Pair by sorted order, whatever names --text-file holds.")
    ] = False,
    caption_with: options.CaptionWith = None,
    key: options.Key = None,
    key_file: options.KeyFile = None,
    method: options.Method = DEFAULT_METHOD,
    psnr: Annotated[
        float | None,
        typer.Option(
            help="In dB; lower is more robust and more visible. By default, as strong as the photo hides."
        ),
    ] = None,
    quality: Annotated[
        int | None, typer.Option(help="For lossy formats, from 1 to 100. By default, close to the input's.")
    ] = None,
    file_format: Annotated[
        str | None,
        typer.Option("--format", help="Save a folder's copies as png, jpg, ..., not each as it was."),
    ] = None,
    strip_metadata: Annotated[
        bool, typer.Option("--strip-metadata", help="Leave out EXIF, GPS position, XMP, IPTC and comments.")
    ] = False,
    keep_location: Annotated[
        bool, typer.Option("--keep-location", help="Keep the GPS position, which a copy otherwise lacks.")
    ] = False,
    truncate: Annotated[bool, typer.Option("--truncate", help="Cut a text that is too long.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
    jobs: options.Jobs = None,
) -> int:
    """Seal a text in a photo, or in every photo of a folder.

    A copy is kept only if the text reads back from the saved file.
    """
    from latentseal.messages.pairing import require_short

    options.refuse_extra_arguments(context)
    options.require_one_of(text=text, text_file=text_file, caption_with=caption_with)
    if text_file is None and (file_column or in_order):
        raise LatentSealError("--file-column and --in-order go with --text-file.")
    if source_name == text_file == streams.DASH:
        raise LatentSealError("Standard input can hold the photo or the text, not both.")
    secret = choose_key(key, key_file)
    source = streams.INPUT if source_name == streams.DASH else Path(source_name)
    is_folder = source is not streams.INPUT and source.is_dir()
    destinations = _destinations(source, out, file_format)
    _refuse_clashes(destinations)
    photos = list(destinations)
    stdout = streams.standard_output() if out == streams.DASH else None
    piped_copy = io.BytesIO()

    # What would fail for every photo fails once, here, and the cheap checks come first.
    texts: dict[Path, Any] = {}
    if text is not None:
        texts = dict.fromkeys(photos, require_short(text, "--text"))
    elif text_file is not None:
        choices = {"column": column, "file_column": file_column, "in_order": in_order}
        texts = _texts_from_file(text_file, photos, source if is_folder else None, **choices)

    from latentseal import api
    from latentseal.descriptions.captions import Captioner

    api.check_strength(psnr, quality)
    piped_photo = streams.piped_photo() if source is streams.INPUT else None
    with redirect_stdout(sys.stderr):
        api.load_method(method)
        if text is not None and is_folder:
            api.sealable_text(text, method, truncate)
        if caption_with is not None:  # one copy of the model, which uses every core itself
            texts, jobs = dict.fromkeys(photos, Captioner(caption_with)), 1

    seal = partial(
        _seal, resume=is_folder, key=secret, method=method, psnr=psnr, truncate=truncate, quality=quality,
        force=force, strip_metadata=strip_metadata, keep_location=keep_location,
        format=file_format if stdout else None,
    )  # fmt: skip
    tasks = [
        partial(seal, piped_photo or photo, piped_copy if stdout else copy, texts[photo])
        for photo, copy in destinations.items()
    ]
    with batch.outcomes(tasks, batch.count_workers(photos, jobs)) as outcomes:
        done = [
            sealed
            for photo, outcome in zip(photos, outcomes, strict=True)
            if (sealed := _report(photo, destinations[photo], outcome, is_folder))
        ]
    if stdout and done:
        stdout.write(piped_copy.getvalue())
        stdout.flush()
    if earlier := sum(sealed.was_done for sealed in done):
        console.note(f"Left as they were, since they hold their text already: {earlier}.")
    if is_folder:
        console.note(f"Sealed {len(done)} of {len(photos)} photos.")
    return console.DONE if len(done) == len(photos) else console.BAD_INPUT
