"""The catalog: what each asset is and where it comes from, read from the YAML files in `catalog/`."""

import hashlib
import re
from functools import cache
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from latentseal.errors import LatentSealError, suggest
from latentseal.support.settings import Settings
from latentseal.support.yamlfile import check, read_yaml

CATALOG = Path(__file__).with_name("catalog")

_HUB_NAME = re.compile(
    r"hub:(?P<dataset>datasets/)?(?P<repo>\w[\w.-]*/\w[\w.-]*)(@(?P<revision>\w[\w.-]*(/\w[\w.-]*)*))?",
    re.ASCII,
)

Sha256 = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


class Wheel(Settings):
    """Files inside a wheel, which is read as an archive and never installed."""

    kind: Literal["wheel"]
    requirement: str = Field(pattern=r"^[\w.-]+==[\w.]+$")
    folder: str
    files: dict[str, Sha256]


class Installed(Settings):
    """Files that come with one of our dependencies."""

    kind: Literal["installed"]
    package: str
    folder: str
    files: dict[str, Sha256]


class Url(Settings):
    """One file on a web server."""

    kind: Literal["url"]
    url: str
    sha256: Sha256 | None = None
    unzip: list[str] = Field(default_factory=list)
    """Patterns of the archive's members to keep, without their folders. Empty keeps the file as it is."""
    files: dict[str, Sha256] = Field(default_factory=dict)
    """The pins of members, where the archive's own is not known."""


class Hub(Settings):
    """Files of a Hugging Face repository."""

    kind: Literal["hub"]
    repo: str
    repo_type: Literal["model", "dataset"] = "model"
    revision: str | None = None
    allow: list[str] = Field(default_factory=lambda: ["*"])
    files: dict[str, Sha256] = Field(default_factory=dict)
    """In place of `allow`: every file, with its pin."""
    one_format: bool = False
    """Whether to leave out the weights that are there in another format too."""
    gated: bool = False

    @property
    def commit(self) -> str | None:
        """The revision, unless that is a branch or a tag, which may move."""
        return self.revision if re.fullmatch("[0-9a-f]{40}", self.revision or "") else None


class Part(Settings):
    """One file of another asset."""

    kind: Literal["part"]
    of: str
    file: str


class CocoSample(Settings):
    """A fixed sample of the photos that a COCO annotation file lists, fetched one by one."""

    kind: Literal["coco-sample"]
    url: str
    of: str
    count: int = Field(gt=0)


class LocalOnly(Settings):
    """A set that the user has to supply."""

    kind: Literal["local"]


Packaged = Wheel | Installed
"""The sources that need nothing but pip."""

Source = Packaged | Url | Hub | Part | CocoSample | LocalOnly


Digest = Annotated[str, Field(pattern="^[0-9a-f]{40}([0-9a-f]{24})?$")]


class Whole(Settings):
    """What is known of the official files, in one form. A copy must agree with all of it."""

    among: list[str] | None = None
    """Patterns of the names that a reader might open; other files do not matter. By default all files do."""
    folders: list[str] = Field(default_factory=lambda: [""])
    """Where in the copy a reader looks, in its order; each ends with a slash."""
    digests: dict[str, Digest | list[Digest]] = Field(default_factory=dict)
    """Each file's SHA-256, or its git blob id. Several, if more than one official file is in use."""
    megabytes: dict[str, int] = Field(default_factory=dict)
    """Each file's size, rounded."""
    count: int | None = None
    total_bytes: int | None = None
    rows: int | None = None
    """Of all its Parquet files together."""


class Entry(Settings):
    credit: str
    licence: str
    source: Source = Field(discriminator="kind")
    file: str | None = None
    """The one fetched file that the asset stands for. Without it, the asset is a folder."""
    convert: str | None = None
    """`module:function`, called with the fetched folder and an empty one to fill."""
    local: list[str] = Field(default_factory=list)
    """Where a copy may lie inside the data folder, besides under the asset's own name."""
    publishable: list[str] = Field(default_factory=list)
    """Photos that are CC0 or in the public domain."""
    whole: list[Whole] = Field(default_factory=list)
    """The forms in which a user's copy counts as official, where the source's own pins do not say."""

    @property
    def pin(self) -> str | None:
        """The SHA-256 of its one download, or the commit of its repository."""
        match source := self.source:
            case Url():
                return source.sha256
            case Hub():
                return source.commit
            case Part():
                return entry(source.of).pin
        return None

    @property
    def fingerprint(self) -> str:
        """Changes with the pinned content, so that a new pin never meets an old cache."""
        recipe = self.source.model_dump_json(exclude_defaults=True) + (self.convert or "")
        return hashlib.sha256(recipe.encode()).hexdigest()[:10]

    @property
    def origin(self) -> str:
        match source := self.source:
            case Wheel():
                return f"PyPI wheel {source.requirement}"
            case Installed():
                return f"installed package {source.package}"
            case Url() | CocoSample():
                return source.url
            case Hub():
                return f"Hugging Face {source.repo_type} {source.repo}"
            case Part():
                return entry(source.of).origin
        return "a local copy"


@cache
def _entries(folder: Path) -> dict[str, Entry]:
    found: dict[str, Entry] = {}
    for path in sorted(folder.glob("*.yaml")):
        for name, content in read_yaml(path).items():
            if name in found:
                raise LatentSealError(f"{path}: the asset '{name}' is already in another catalog file.")
            found[name] = check(Entry, content, f"{path}, {name}")
    return found


def names() -> list[str]:
    return sorted(_entries(CATALOG))


def _hub_entry(name: str) -> Entry:
    if not (match := _HUB_NAME.fullmatch(name)) or ".." in name:
        raise LatentSealError(
            f"'{name}' names no repository. Write hub:OWNER/NAME or hub:OWNER/NAME@REVISION."
        )
    kind: Literal["model", "dataset"] = "dataset" if match["dataset"] else "model"
    repo = match["repo"]
    return Entry(
        credit=f"The makers of {repo}",
        licence=f"see the hub repository {repo}",
        source=Hub(kind="hub", repo=repo, repo_type=kind, revision=match["revision"], one_format=True),
        local=[repo],
    )


def entry(name: str) -> Entry:
    """Look up a name of the catalog, or make an entry for `hub:OWNER/NAME`."""
    if name.startswith("hub:"):
        return _hub_entry(name)
    if name not in (known := _entries(CATALOG)):
        raise LatentSealError(f"Unknown asset '{name}'. {suggest(name, known)}")
    return known[name]


def publishable_photos() -> dict[str, str]:
    """The SHA-256, by file name, of the photos that a report may show: CC0 or public domain."""
    return {
        photo: item.source.files[photo]
        for item in _entries(CATALOG).values()
        if isinstance(item.source, Packaged)
        for photo in item.publishable
    }
