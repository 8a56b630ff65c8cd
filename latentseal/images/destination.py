"""Put a new file in place whole, and replace an old one only if that was asked for."""

import io
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from PIL import Image

from latentseal.errors import LatentSealError
from latentseal.images.formats import WRITTEN_SUFFIXES, named_format, output_format
from latentseal.images.sources import UNNAMED, ImageSource, source_name
from latentseal.support.files import atomic_path

Output = str | os.PathLike[str] | IO[bytes]


def require_free(out: Path, force: bool) -> None:
    if not os.path.lexists(out):
        return
    if not force:
        raise LatentSealError(f"{out}: already exists; replace it with --force (force=True in Python).")
    if not out.is_file():
        raise LatentSealError(f"{out}: is not a regular file, so it is not replaced.")


def _copy_permissions(old: Path, new: Path) -> None:
    """The mode and any access list, and the owner and the group as far as this user may set them."""
    status = old.stat()
    shutil.copystat(old, new)
    os.utime(new)  # Backups must see that it has changed.
    for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
        with suppress(OSError):
            os.chown(new, owner, group)


@contextmanager
def staged(out: Path, force: bool) -> Iterator[Path]:
    """A scratch file that becomes `out` if the block succeeds. A failure leaves no file and no new folder."""
    target = Path(os.path.realpath(out))
    new_folders = [folder for folder in target.parents if not os.path.lexists(folder)]
    try:
        with atomic_path(target) as scratch:
            if target.exists():  # The old file may be private.
                scratch.touch(0o600)
            yield scratch
            require_free(out, force)
            if target.exists():
                _copy_permissions(target, scratch)
    except OSError as error:
        raise LatentSealError(f"{out}: cannot be written ({error.strerror or error}).") from error
    finally:
        for folder in new_folders:
            with suppress(OSError):  # it holds the new file
                folder.rmdir()


class Destination:
    """A path or a binary file that is checked now, and written once there is something to write."""

    def __init__(self, out: Output, file_format: str | None, force: bool) -> None:
        self.format = None if file_format is None else named_format(file_format)
        self._out: Path | IO[bytes] = Path(out) if isinstance(out, str | os.PathLike) else out
        self._force = force
        if isinstance(self._out, Path):
            self.name = str(self._out)
            self._check_path(self._out)
        else:
            self.name = name if isinstance(name := getattr(out, "name", None), str) else "The output"
            self._check_file(self._out)

    def _check_path(self, path: Path) -> None:
        self.format = self.format or output_format(path)
        if WRITTEN_SUFFIXES.get(path.suffix.lower(), self.format) != self.format:
            raise LatentSealError(f"{path}: its suffix does not match the format {self.format}.")
        require_free(path, self._force)

    def _check_file(self, file: object) -> None:
        if not hasattr(file, "write"):
            raise LatentSealError(f"The output must be a path or a binary file, not {type(file).__name__}.")
        is_unfit = isinstance(file, io.IOBase) and (file.closed or not file.writable())
        if is_unfit or isinstance(file, io.TextIOBase):
            raise LatentSealError(f"{self.name}: is not open for writing bytes; open it with 'wb'.")

    def replaces(self, source: ImageSource) -> bool:
        """Whether writing replaces the file that `source` is read from, so that no original is left."""
        # Other objects, such as a web upload, may bear the name of a file that they do not come from.
        kinds = str | os.PathLike | Image.Image | io.FileIO | io.BufferedReader | io.BufferedRandom
        if not isinstance(source, kinds) or (name := source_name(source)) == UNNAMED:
            return False
        old, new = Path(os.path.realpath(name)), Path(os.path.realpath(self.name))
        try:
            # A hard link is the same file only until it is written, and then it is a copy.
            return old.samefile(new) and (old == new or old.stat().st_nlink == 1)
        except OSError:
            return False

    def write(self, data: bytes) -> None:
        if isinstance(self._out, Path):
            with staged(self._out, self._force) as scratch:
                scratch.write_bytes(data)
            return
        try:
            while data:  # an unbuffered file may take only a part
                taken = self._out.write(data)
                data = data[taken:] if isinstance(self._out, io.RawIOBase) else b""
            if hasattr(self._out, "flush"):
                self._out.flush()
        except (OSError, TypeError, ValueError) as error:
            raise LatentSealError(f"{self.name}: cannot be written ({error}).") from error
