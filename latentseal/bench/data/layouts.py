"""Read each data set's official layout as texts, each with its document and its official split."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from latentseal.bench.data.settings import CorpusSettings
from latentseal.errors import LatentSealError
from latentseal.messages import read_columns
from latentseal.messages.headers import require_column
from latentseal.messages.listings import find_listing
from latentseal.messages.names import without_number
from latentseal.messages.reader import read_folder, read_groups, require_known_suffix
from latentseal.messages.rows import no_columns
from latentseal.support.decoding import read_decoded

Pool = Literal["train", "validation", "test", "held-out", "unsplit"]
"""An official split; `held-out` is yet to be divided into validation and test, `unsplit` into all three."""
Texts = Iterator[tuple[str, str]]
"""Pairs of a text and the name of its document, which in a paired corpus is its photo."""


class SourceFile(NamedTuple):
    path: Path
    pool: Pool
    texts: Texts


def read_source(settings: CorpusSettings) -> tuple[str, list[SourceFile]]:
    """The source's format and its files, which are read only as their texts are consumed."""
    layout, files = _find_layout(settings)
    if settings.keeps_pairs and layout in ("plain", "coco-captions"):
        from latentseal.bench.data.captions import read_captions  # it brings in the image libraries

        files = [
            file._replace(texts=read_captions(file.path, settings.column, settings.photo_column))
            if file.pool != "train" and not file.path.is_dir()
            else file
            for file in files
        ]
    return layout, files


def _find_layout(settings: CorpusSettings) -> tuple[str, list[SourceFile]]:
    if not (source := Path(settings.source).expanduser()).exists():
        raise LatentSealError(f"{settings.source}: no such file or folder.")
    names_columns = settings.column or settings.document_column
    if settings.format == "plain" or (settings.format == "auto" and names_columns):
        return "plain", _plain(source, settings)
    if names_columns:
        raise LatentSealError(
            f"{source}: the {settings.format} format has fixed columns; use `format: plain`."
        )
    if settings.format != "auto":
        pattern, read = _LAYOUTS[settings.format]
        if not (files := [source] if source.is_file() else _files(source, pattern)):
            raise LatentSealError(f"{source}: holds no file of the {settings.format} layout.")
        return settings.format, read(files)
    for name, (pattern, read) in _LAYOUTS.items():
        if (files := _files(source, pattern)) and (name := _confirmed(name, files)):
            return name, read(files)
    return "plain", _plain(source, settings)


def check_columns(settings: CorpusSettings, where: str) -> None:
    """Refuse a column that the source lacks, if that is a file at hand. Only a sample is read."""
    if not (source := Path(settings.source)).is_file() or settings.format not in ("auto", "plain"):
        return
    for key, beside in (("column", None), ("document_column", settings.column or "")):
        try:
            if column := getattr(settings, key):
                require_column(source, column, beside)
        except LatentSealError as error:
            raise LatentSealError(f"{where}.{key}: {error}") from error


def _files(source: Path, pattern: str) -> list[Path]:
    """The files whose names match, from the one folder nearest to `source` that has any."""
    if source.is_file():
        return [source] if re.fullmatch(pattern, source.name) else []
    for folder in ("", "annotations", "data", "wikitext-103-v1", "wikitext-103"):
        if found := sorted(path for path in (source / folder).glob("*") if re.fullmatch(pattern, path.name)):
            return found
    return []


def _confirmed(name: str, files: list[Path]) -> str:
    """Every hub data set names its Parquet files alike, so their content has to decide."""
    if files[0].suffix != ".parquet":
        return name
    columns = ["caption", "image_url"] if name == "pixmo-cap" else ["text"]
    try:
        first = next(read_columns(files[0], columns), ("",))[0]
    except LatentSealError:
        return ""
    return name if name == "pixmo-cap" or _HEADING.fullmatch(first) else ""


def _by_column(path: Path, column: str | None, document: str | None) -> Texts:
    """Without a document's name, a row is its own document, with all the captions that it lists."""
    for number, (texts, name) in enumerate(read_groups(path, [column, document] if document else [column])):
        for text in texts:
            yield text, name[0] if name and name[0] else f"{path.name}:{number + 1}"


def _by_photo(path: Path, column: str | None) -> Texts:
    """A text file may list photos with their captions. Those of one photo must share a split."""
    listing = find_listing(read_decoded(path))
    for text, document in _by_column(path, column, listing.photo_column if listing else None):
        yield text, without_number(document)


def _beside_photos(folder: Path) -> Texts:
    for photo, texts in read_folder(folder):
        for text in texts:
            yield text, photo


def _unsplit(column: str, document: str) -> Callable[[list[Path]], list[SourceFile]]:
    return lambda files: [SourceFile(path, "unsplit", _by_column(path, column, document)) for path in files]


def _plain(source: Path, settings: CorpusSettings) -> list[SourceFile]:
    if source.is_dir():
        if settings.column or settings.document_column or settings.photo_column:
            raise no_columns(source)
        texts = _beside_photos(source)
    elif require_known_suffix(source) in (".txt", "") and not settings.document_column:
        texts = _by_photo(source, settings.column)
    else:
        texts = _by_column(source, settings.column, settings.document_column)
    return [SourceFile(source, "unsplit", texts)]


def _coco(files: list[Path]) -> list[SourceFile]:
    """Train on train2017 and divide val2017, as the paper does. Either file alone is split like any other."""
    train = [path for path in files if "train" in path.name]
    held_out = [path for path in files if path not in train]
    if not (train and held_out):
        return _unsplit("caption", "image_id")(files)
    # The official file sorts before a sample of it, which has no photo ids.
    document = "image_id" if train[0].suffix == ".json" else None
    return [
        SourceFile(train[0], "train", _by_column(train[0], "caption", document)),
        SourceFile(held_out[0], "held-out", _by_column(held_out[0], "caption", "image_id")),
    ]


_HEADING = re.compile(r"((?:= )+)(.*?)(?: =)+")


def _wikitext(files: list[Path]) -> list[SourceFile]:
    if len(files) == 1:
        return [SourceFile(files[0], "unsplit", _paragraphs(files[0]))]
    pools: dict[str, Pool] = {"train": "train", "valid": "validation", "test": "test"}
    found = [
        SourceFile(path, pool, _paragraphs(path))
        for word, pool in pools.items()
        for path in files
        if word in path.name
    ]
    if missing := sorted(set(pools.values()) - {file.pool for file in found}):
        raise LatentSealError(f"{files[0].parent}: WikiText's {' and '.join(missing)} file is missing.")
    return found


def _paragraphs(path: Path) -> Texts:
    """Blank rows and headings are no messages. `<unk>`, `@-@` and the spacing stay as published."""
    if path.suffix == ".parquet":
        rows = (row[0] for row in read_columns(path, ["text"]))
    else:
        rows = (line.strip() for line in read_decoded(path).split("\n"))
    article = path.name
    for row in filter(None, rows):
        if not (heading := _HEADING.fullmatch(row)):
            yield row, article
        elif heading[1] == "= ":
            article = heading[2]


_SHARD = r"-\d+-of-\d+\.parquet"
_LAYOUTS: dict[str, tuple[str, Callable[[list[Path]], list[SourceFile]]]] = {
    "coco-captions": (r"captions_(train|val)2017\.json|train_captions_sample\.jsonl", _coco),
    "pixmo-cap": (f"train{_SHARD}", _unsplit("caption", "image_url")),
    "wikitext": (rf"(train|validation|test){_SHARD}|wiki\.(train|valid|test)(\.head)?\.tokens", _wikitext),
    "wikipedia-openings": (r"summaries_[a-z-]+\.json", _unsplit("extract", "title")),
    "dense-captions": (r"iiw_docci\.jsonl", _unsplit("caption", "image")),
}
