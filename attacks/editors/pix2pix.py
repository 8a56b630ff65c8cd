"""InstructPix2Pix (Brooks et al. 2023), with its own weights or MagicBrush's (Zhang et al. 2023)."""

from collections.abc import Sequence

import numpy as np
from diffusers import EulerAncestralDiscreteScheduler, StableDiffusionInstructPix2PixPipeline
from PIL import Image

from attacks.editors.editor import Editor, noise_source
from attacks.editors.instructions import checked_instructions, draw_instruction


class InstructPix2Pix(Editor):
    def __init__(
        self,
        model: str,
        size: int,
        steps: int,
        text_guidance: float,
        image_guidance: float,
        instructions: Sequence[str] | None,
    ) -> None:
        super().__init__(size)
        if text_guidance <= 1 or image_guidance < 1:
            raise ValueError("Guidance is off unless text_guidance is above 1 and image_guidance at least 1.")
        self.instructions = checked_instructions(instructions)
        self.options = {
            "num_inference_steps": steps,
            "guidance_scale": text_guidance,
            "image_guidance_scale": image_guidance,
        }
        # MagicBrush's folder names the text-to-image class, so the class is not left to the folder.
        self.pipeline = self.load_stable_diffusion(StableDiffusionInstructPix2PixPipeline, model)
        self.pipeline.scheduler = EulerAncestralDiscreteScheduler.from_config(self.pipeline.scheduler.config)

    def edit(self, image: Image.Image, rng: np.random.Generator) -> Image.Image:
        prompt = draw_instruction(self.instructions, rng)
        return self.pipeline(prompt=prompt, image=image, generator=noise_source(rng), **self.options).images[
            0
        ]
