"""Let code name the files that it depends on, so that its jobs run again when one of them changes."""

from pathlib import Path

noted: set[Path] = set()


def note_used(*paths: str | Path) -> None:
    """Name files or folders that this job reads, and that its card does not name."""
    noted.update(Path(path).absolute() for path in paths)
