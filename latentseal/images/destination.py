"""Put a new file in place whole, and never over another without leave."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from latentseal.errors import LatentSealError
from latentseal.support.files import atomic_path


def require_free(out: Path, force: bool) -> None:
    if not os.path.lexists(out):
        return
    if not force:
        raise LatentSealError(f"{out}: already exists; replace it with --force (force=True in Python).")
    if not out.is_file():
        raise LatentSealError(f"{out}: is not a regular file, so it is not replaced.")


@contextmanager
def staged(out: Path, force: bool) -> Iterator[Path]:
    """A scratch file that becomes `out` if the block succeeds. A failure leaves no file and no new folder."""
    target = Path(os.path.realpath(out))
    new_folders = [folder for folder in target.parents if not os.path.lexists(folder)]
    try:
        with atomic_path(target) as scratch:
            yield scratch
            require_free(out, force)
            if target.exists():
                shutil.copymode(target, scratch)
    except OSError as error:
        raise LatentSealError(f"{out}: cannot be written ({error.strerror or error}).") from error
    finally:
        for folder in new_folders:
            with suppress(OSError):  # it holds the new file
                folder.rmdir()
