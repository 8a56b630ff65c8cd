"""Draw a rebuilt trial."""

from collections.abc import Iterator
from pathlib import Path
from textwrap import TextWrapper

import matplotlib as mpl
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from latentseal.bench.evaluation.failures import Failure
from latentseal.bench.evaluation.protocol import UNMARKED, WRONG_KEY
from latentseal.bench.external.rebuild import Trial
from latentseal.errors import LatentSealError
from latentseal.protocols import Pixels
from latentseal.support.escape import printable
from latentseal.support.files import atomic_path

_PANEL, _GAP, _LINE, _LABELS, _TYPE = 480, 16, 24, 96, 16
_WIDTH = 3 * _PANEL + 4 * _GAP
_MOST_LINES = 8
_INK, _FAINT, _ALARM = "#1a1a1a", "#eeeeee", "#b2182b"
_FORMATS = (".png", ".jpg", ".jpeg", ".webp", ".pdf")
_CONTROLS = {UNMARKED: "The cover, read as it is", WRONG_KEY: "Read with the wrong key"}


def require_format(out: Path) -> None:
    if out.suffix.lower() not in _FORMATS:
        raise LatentSealError(f"{out}: the picture's name must end in one of {', '.join(_FORMATS)}.")


def lines(trial: Trial) -> Iterator[tuple[str, str]]:
    """Each label and its text."""
    yield "Sent", trial.rebuilt["message"]
    yield "Read", trial.rebuilt["decoded"]
    yield "Outcome", trial.outcome()
    if differences := [*trial.differences()]:
        yield "Differs", f"This is not the recorded trial. In the run, {'; '.join(differences)}."
    if trial.stands_in_for:
        yield "Note", f"{trial.method} is a stand-in for {trial.stands_in_for}."
    if trial.embedded_again:
        yield "Note", "The run did not keep this marked photo, so it was embedded again."


def _font(style: str) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(Path(mpl.get_data_path(), "fonts", "ttf", f"DejaVuSans{style}.ttf"), _TYPE)


def _caption(title: str, image: Pixels | Failure, psnr: float) -> str:
    if isinstance(image, Failure):
        return f"{title}: none"
    return f"{title}, {image.shape[1]}×{image.shape[0]}" + (f", {psnr:.1f} dB" if np.isfinite(psnr) else "")


def draw(trial: Trial, out: Path) -> None:
    plain, bold, fixed, row = _font(""), _font("-Bold"), _font("Mono"), trial.recorded
    # One scale, so that a crop or a resize shows as one.
    shapes = [image.shape for image in trial.stills if not isinstance(image, Failure)] or [(1, 3)]
    scale = _PANEL / max(max(shape[:2]) for shape in shapes)
    height = max(round(max(shape[0] for shape in shapes) * scale), _LINE)
    # In a fixed pitch, so that what was read lines up with what was sent.
    columns = int((_WIDTH - _LABELS - 2 * _GAP) // fixed.getlength("0"))
    wrapper = TextWrapper(columns, max_lines=_MOST_LINES, placeholder="…")
    texts = [(label, wrapper.wrap(printable(text)) or [""]) for label, text in lines(trial)]
    top = 2 * _GAP + 2 * _LINE
    bottom = top + height + _GAP
    size = (_WIDTH, bottom + _LINE * sum(len(text) for _, text in texts) + _GAP)
    pen = ImageDraw.Draw(sheet := Image.new("RGB", size, "white"))

    heading = f"{trial.method}   {row['sample']}   {row['attack']}   {row['cover']}"
    pen.text((_GAP, _GAP), printable(heading), _INK, bold)
    titles = ("Cover", "Marked", _CONTROLS.get(row["attack"], "Attacked"))
    changes = (np.nan, trial.rebuilt["psnr"], trial.rebuilt["attack_psnr"])
    for place, (title, image, psnr) in enumerate(zip(titles, trial.stills, changes, strict=True)):
        left = _GAP + place * (_PANEL + _GAP)
        pen.text((left, top - _LINE), _caption(title, image, psnr), _INK, plain)
        if isinstance(image, Failure):
            pen.rectangle((left, top, left + _PANEL - 1, top + height - 1), _FAINT)
        else:
            fitted = (max(1, round(image.shape[1] * scale)), max(1, round(image.shape[0] * scale)))
            sheet.paste(Image.fromarray(image).resize(fitted, Image.Resampling.LANCZOS), (left, top))
    for label, text in texts:
        is_alarm = label == "Differs" or (label == "Outcome" and isinstance(trial.rebuilt["failure"], str))
        pen.text((_GAP, bottom), label, _INK, bold)
        for line in text:
            pen.text((_GAP + _LABELS, bottom), line, _ALARM if is_alarm else _INK, fixed)
            bottom += _LINE
    with atomic_path(out) as scratch:
        sheet.save(scratch, quality=95)
