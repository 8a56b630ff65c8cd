"""Editors that follow an instruction. Ours are model-written, and chosen to make sense for any photo."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image

from attacks.editors.editor import Editor, noise_source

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


class InstructedEditor(Editor):
    """Follows one of a config's `instructions`, or else one of those above. A subclass loads `pipeline`."""

    pipeline: Any

    def __init__(
        self,
        size: int,
        steps: int,
        text_guidance: float,
        image_guidance: float,
        instructions: Sequence[str] | None,
    ) -> None:
        super().__init__(size)
        given = INSTRUCTIONS if instructions is None else instructions
        if isinstance(given, str) or not given or not all(isinstance(item, str) for item in given):
            raise ValueError(f"instructions must be a list of one or more sentences, not {given!r}.")
        self.instructions = given
        self.options: dict[str, Any] = {
            "num_inference_steps": steps,
            "guidance_scale": text_guidance,
            "image_guidance_scale": image_guidance,
        }
        """The pipeline's arguments for every edit."""

    def edit(self, image: Image.Image, rng: np.random.Generator) -> Image.Image:
        prompt = self.instructions[int(rng.integers(len(self.instructions)))]
        edited = self.pipeline(prompt=prompt, image=image, generator=noise_source(rng), **self.options)
        return edited.images[0]
