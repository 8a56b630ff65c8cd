"""Editing instructions. They are model-written, and chosen to make sense for any photo."""

from collections.abc import Sequence

import numpy as np

INSTRUCTIONS = (
    # Light and weather
    "Make it look like it was taken at night.",
    "Change the lighting to a warm sunset.",
    "Cover everything in snow.",
    "Add thick fog.",
    "Make it look like it is raining.",
    "Turn the season into autumn.",
    # Style
    "Turn it into a watercolor painting.",
    "Make it a pencil sketch.",
    "Make it look like an old sepia photograph.",
    "Turn it into a cartoon.",
    "Make it an oil painting.",
    "Give it the look of a neon-lit film scene.",
    # Additions
    "Add a red balloon.",
    "Put a small dog in the foreground.",
    "Add a bird in the top corner.",
    "Add a bunch of flowers.",
    "Put a warning sign in the background.",
    "Add smoke rising in the distance.",
    # Changes of content
    "Replace the background with a beach.",
    "Replace the background with a city street.",
    "Make the main subject blue.",
    "Make the main subject out of gold.",
    "Remove the main subject.",
    "Flood the ground with water.",
)


def checked_instructions(given: Sequence[str] | None) -> Sequence[str]:
    """A config's own list, or else the one above."""
    if given is None:
        return INSTRUCTIONS
    if isinstance(given, str) or not given or not all(isinstance(item, str) for item in given):
        raise ValueError(f"instructions must be a list of one or more sentences, not {given!r}.")
    return given


def draw_instruction(instructions: Sequence[str], rng: np.random.Generator) -> str:
    return instructions[int(rng.integers(len(instructions)))]
