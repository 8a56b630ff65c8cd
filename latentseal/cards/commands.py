"""The commands on a card, and their placeholders."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PositiveInt

from latentseal.errors import suggest
from latentseal.support.settings import Settings

_PLACEHOLDER = re.compile(r"\{(\{[A-Za-z_]\w*\})\}|\{([A-Za-z_]\w*)\}")
_EVERYWHERE = ("in", "images", "out", "seed", "python")
PLACEHOLDERS = {
    "attack": (*_EVERYWHERE, "seeds"),
    "embed": (*_EVERYWHERE, "key", "key_file", "messages", "psnr"),
    "extract": (*_EVERYWHERE, "key", "key_file"),
}


def _as_words(given: Any) -> Any:
    if isinstance(given, str):
        raise ValueError("give the command as a list of words, since no shell reads it")
    if isinstance(given, list) and any(isinstance(word, dict) for word in given):
        raise ValueError('put quotes around each placeholder, as in "{out}"')
    return [str(word) if type(word) in (int, float) else word for word in given] if given else given


Words = Annotated[list[str], Field(min_length=1), BeforeValidator(_as_words)]


class MethodCommands(Settings):
    embed: Words
    extract: Words
    max_bytes: PositiveInt
    """Of a message, in UTF-8."""


def placeholders(words: Sequence[str]) -> set[str]:
    return {name for word in words for _, name in _PLACEHOLDER.findall(word) if name}


def check_placeholders(step: str, words: Sequence[str], args: Collection[str]) -> None:
    named, known = placeholders(words), [*PLACEHOLDERS[step], *args]
    if taken := set(args) & set(PLACEHOLDERS[step]):
        raise ValueError(f"`args` cannot set '{min(taken)}', which the {step} command is given")
    if unknown := named - set(known):
        raise ValueError(f"the {step} command has no {{{min(unknown)}}}. {suggest(min(unknown), known)}")
    for needed in (["in", "images"], ["out"], *([["messages"]] if step == "embed" else [])):
        if named.isdisjoint(needed):
            raise ValueError(f"the {step} command must name {' or '.join(f'{{{name}}}' for name in needed)}")


def fill(words: Sequence[str], values: Mapping[str, Any]) -> list[str]:
    """A word that is just the placeholder of a list becomes its items. `{{name}}` becomes `{name}`."""
    filled: list[str] = []
    for word in words:
        if (whole := _PLACEHOLDER.fullmatch(word)) and isinstance(values.get(whole[2]), list):
            filled += map(str, values[whole[2]])
        else:
            filled.append(_PLACEHOLDER.sub(lambda found: found[1] or str(values[found[2]]), word))
    return filled
