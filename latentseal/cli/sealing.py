"""`latentseal embed`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from latentseal import DEFAULT_METHOD, DEFAULT_PSNR, DEFAULT_QUALITY
from latentseal.cli import console, options
from latentseal.cli.keys import choose_key
from latentseal.errors import LatentSealError


def _destinations(source: Path, out: Path, file_format: str | None) -> dict[Path, Path]:
    """Where the sealed copy of each photo goes."""
    from latentseal.images import find_images
    from latentseal.images.writer import output_format

    suffix = f".{file_format.lstrip('.').lower()}" if file_format else None
    if suffix:
        output_format(Path(f"*{suffix}"))
    if not source.is_dir():
        if out.is_dir():
            return {source: (out / source.name).with_suffix(suffix or source.suffix)}
        if suffix and output_format(out) != output_format(out.with_suffix(suffix)):
            raise LatentSealError(f"{out}: its suffix disagrees with --format {file_format}.")
        return {source: out}
    if out.exists() and not out.is_dir():
        raise LatentSealError(f"{out}: is a file, but the copies of a folder need a folder.")
    photos = find_images(source)
    if source.resolve() in (inner := out.resolve()).parents:  # leave out the copies from an earlier run
        photos = [photo for photo in photos if inner not in photo.resolve().parents]
    if not photos:
        raise LatentSealError(f"{source}: holds no images.")
    return {photo: (out / photo.relative_to(source)).with_suffix(suffix or photo.suffix) for photo in photos}


def _refuse_clashes(destinations: dict[Path, Path]) -> None:
    """Even --force must not let one photo's copy replace another photo, or another's copy."""
    owners = {photo.resolve(): photo for photo in destinations}
    for photo, out in destinations.items():
        if (owner := owners.setdefault(out.resolve(), photo)).resolve() != photo.resolve():
            raise LatentSealError(f"{photo} and {owner} would both end up as {out}; rename one of them.")


def _texts_from_file(path: Path, column: str | None, count: int) -> list[str]:
    from latentseal.messages import read_message, read_texts

    if count == 1 and column is None and path.suffix.lower() in (".txt", ""):
        return [read_message(path)]
    texts = read_texts(path, column)
    if len(texts) not in (1, count):
        raise LatentSealError(
            f"{path}: holds {len(texts)} messages for {count} photo(s); give one, or one each."
        )
    return texts * (count // len(texts))


def embed(
    context: typer.Context,
    source: Annotated[Path, typer.Argument(metavar="IN", help="A photo, or a folder of photos.")],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The sealed copy, or a folder for the copies.")],
    text: Annotated[str | None, typer.Option(help="The message.")] = None,
    text_file: Annotated[
        Path | None, typer.Option(help="A file with one message, or one for each photo in sorted order.")
    ] = None,
    column: Annotated[
        str | None, typer.Option(help="The column of --text-file that holds the messages.")
    ] = None,
    caption_with: options.CaptionWith = None,
    key: options.Key = None,
    key_file: options.KeyFile = None,
    method: options.Method = DEFAULT_METHOD,
    psnr: Annotated[float, typer.Option(help="In dB. Lower is more robust and more visible.")] = DEFAULT_PSNR,
    quality: Annotated[int, typer.Option(help="For JPEG, WebP and AVIF, from 1 to 100.")] = DEFAULT_QUALITY,
    file_format: Annotated[
        str | None,
        typer.Option("--format", help="Save a folder's copies as png, jpg, ..., not each as it was."),
    ] = None,
    truncate: Annotated[bool, typer.Option("--truncate", help="Cut a text that is too long.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
) -> int:
    """Seal a text in a photo, or in every photo of a folder.

    A copy is kept only if the text reads back from the saved file.
    """
    from latentseal import api
    from latentseal.descriptions.captions import Captioner

    options.refuse_extra_arguments(context)
    options.require_one_of(text=text, text_file=text_file, caption_with=caption_with)
    secret = choose_key(key, key_file)
    api.check_strength(psnr, quality)
    is_folder = source.is_dir()
    destinations = _destinations(source, out, file_format)
    _refuse_clashes(destinations)

    # What would fail for every photo fails once, here.
    api.load_method(method)
    text_for: Callable[[Path], str]
    if text is not None:
        if is_folder:
            api.sealable_text(text, method, truncate)
        text_for = dict.fromkeys(destinations, text).__getitem__
    elif text_file is not None:
        texts = _texts_from_file(text_file, column, len(destinations))
        text_for = dict(zip(destinations, texts, strict=True)).__getitem__
    else:
        text_for = Captioner(str(caption_with))

    failures = 0
    for photo, copy in destinations.items():
        try:
            wanted = text_for(photo)
            sealed = api.embed_file(
                photo, copy, wanted,
                key=secret, method=method, psnr=psnr, truncate=truncate, quality=quality, force=force,
            )  # fmt: skip
        except LatentSealError as error:
            named = not is_folder or str(error).startswith((f"{photo}:", f"{copy}:"))
            console.note(str(error) if named else f"{photo}: {error}")
            failures += 1
            continue
        if sealed != wanted:
            console.note(f"{copy}: the text was cut to {len(sealed)} of its {len(wanted)} characters.")
        console.show(console.redact(f"{copy}: {sealed}"))
    if is_folder:
        console.note(f"Sealed {len(destinations) - failures} of {len(destinations)} photos.")
    return console.BAD_INPUT if failures else console.DONE
