"""Regeneration by diffusion (Zhao et al. 2023): add noise in the latent space, then remove it."""

import numpy as np
from diffusers import DDIMScheduler, StableDiffusionImg2ImgPipeline
from PIL import Image

from attacks.editors.editor import Editor, noise_source


class DiffusionRegeneration(Editor):
    """Noises to `noise_steps` of the model's timesteps, and returns along a schedule of `steps` in all."""

    def __init__(self, model: str, size: int, noise_steps: int, steps: int) -> None:
        super().__init__(size)
        self.pipeline = self.load_stable_diffusion(StableDiffusionImg2ImgPipeline, model)
        self.pipeline.scheduler = DDIMScheduler.from_config(
            self.pipeline.scheduler.config, timestep_spacing="trailing", clip_sample=False
        )
        timesteps = self.pipeline.scheduler.config.num_train_timesteps
        taken, remainder = divmod(noise_steps * steps, timesteps)
        if remainder or not 0 < taken <= steps:
            raise ValueError(f"noise_steps must be a multiple of {timesteps}/steps, up to {timesteps}.")
        # The pipeline rounds strength × steps down; half a step more keeps that safe from float error.
        strength = min(1, (taken + 0.5) / steps)
        self.options = {"strength": strength, "num_inference_steps": steps, "guidance_scale": 1}

    def edit(self, image: Image.Image, rng: np.random.Generator) -> Image.Image:
        return self.pipeline(prompt="", image=image, generator=noise_source(rng), **self.options).images[0]
