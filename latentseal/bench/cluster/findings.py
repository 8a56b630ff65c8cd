"""What one of the doctor's checks found."""

from typing import Literal, NamedTuple

Level = Literal["ok", "note", "gap", "STOP"]
"""`note`: unchecked, or worth knowing. `gap`: the run goes on without something. `STOP`: it would not end."""


class Finding(NamedTuple):
    level: Level
    topic: str
    text: str
    fix: str = ""
