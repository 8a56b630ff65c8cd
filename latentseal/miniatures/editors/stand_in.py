"""What the miniature has in place of HiDream-E1's pipeline file, which is not ours to ship."""

from typing import Any

import torch
from diffusers import HiDreamImagePipeline
from diffusers.pipelines.hidream_image.pipeline_output import HiDreamImagePipelineOutput
from PIL import Image


class SideBySidePipeline(HiDreamImagePipeline):
    """Takes the real one's arguments and feeds the networks inputs of the same shapes, without guidance."""

    @torch.no_grad()
    def __call__(
        self,
        *,
        prompt: str,
        image: Image.Image,
        generator: torch.Generator,
        num_inference_steps: int,
        negative_prompt: str,
        guidance_scale: float,
        image_guidance_scale: float,
        refine_strength: float,
        reload_keys: dict[str, Any],
    ) -> HiDreamImagePipelineOutput:
        t5, _, llama, _, pooled, _ = self.encode_prompt(prompt, do_classifier_free_guidance=False)
        source = self.vae.encode(self.image_processor.preprocess(image).to(pooled)).latent_dist.mode()
        latents = torch.randn(source.shape, generator=generator).to(source)
        self.scheduler.set_timesteps(num_inference_steps, source.device)
        for timestep in self.scheduler.timesteps:
            both = self.transformer(
                hidden_states=torch.cat([latents, source], dim=-1),
                timesteps=timestep[None],
                encoder_hidden_states_t5=t5,
                encoder_hidden_states_llama3=llama,
                pooled_embeds=pooled,
            ).sample
            latents = self.scheduler.step(-both.chunk(2, dim=-1)[0], timestep, latents).prev_sample
        return HiDreamImagePipelineOutput(self.image_processor.postprocess(self.vae.decode(latents).sample))
