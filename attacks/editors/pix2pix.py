"""InstructPix2Pix (Brooks et al. 2023), with its own weights or MagicBrush's (Zhang et al. 2023)."""

from collections.abc import Sequence

from diffusers import EulerAncestralDiscreteScheduler, StableDiffusionInstructPix2PixPipeline

from attacks.editors.instructions import InstructedEditor


class InstructPix2Pix(InstructedEditor):
    def __init__(
        self,
        model: str,
        size: int,
        steps: int,
        text_guidance: float,
        image_guidance: float,
        instructions: Sequence[str] | None,
    ) -> None:
        super().__init__(size, steps, text_guidance, image_guidance, instructions)
        if text_guidance <= 1 or image_guidance < 1:
            raise ValueError("Guidance is off unless text_guidance is above 1 and image_guidance at least 1.")
        # MagicBrush's folder names the text-to-image class, so the class is not left to the folder.
        self.pipeline = self.load_stable_diffusion(StableDiffusionInstructPix2PixPipeline, model)
        self.pipeline.scheduler = EulerAncestralDiscreteScheduler.from_config(self.pipeline.scheduler.config)
