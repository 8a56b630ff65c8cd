import io
import sys
from pathlib import Path

import pytest
from PIL import Image

from latentseal.cli import main


@pytest.fixture
def pipe(run, monkeypatch):
    """Run the command on piped bytes. Gives the status and the bytes that come out."""

    def command(content, *arguments):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
            patch.setattr(sys, "stdout", out := io.TextIOWrapper(io.BytesIO(), "utf-8"))
            return main(arguments), out.buffer.getvalue()

    return command


def test_a_photo_goes_through_pipes(pipe):
    status, sealed = pipe(Path("cat.png").read_bytes(), "embed", "-", "-", "--text", "A cat")
    assert status == 0 and sealed.startswith(b"\x89PNG") and sealed.endswith(b"IEND\xaeB`\x82")
    assert pipe(sealed, "extract", "-") == (0, b"A cat\n")
    assert pipe(sealed, "explain", "-", "--text", "A dog", "--key", "another") == (1, b"")
    assert pipe(b"no photo", "embed", "-", "-", "--text", "A cat") == (2, b"")


def test_a_text_is_piped_in_and_another_format_out(pipe):
    status, sealed = pipe("Café\n".encode(), "embed", "cat.png", "-", "--text-file", "-", "--format", "jpg")
    assert status == 0 and Image.open(io.BytesIO(sealed)).format == "JPEG"
    assert pipe(sealed, "extract", "-") == (0, "Café\n".encode())


def test_a_photo_is_never_written_to_a_terminal(run, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    status, out, errors = run("embed", "cat.png", "-", "--text", "A cat")
    assert (status, out) == (2, "") and "redirect" in errors
