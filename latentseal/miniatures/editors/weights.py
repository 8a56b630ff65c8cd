"""Write the miniatures. The diffusion ones are real diffusers pipelines, a few channels wide."""

from pathlib import Path
from typing import Any

import diffusers
import torch
import transformers
from tokenizers import pre_tokenizers

from attacks.editors.hidream import PIPELINE_FILE
from attacks.editors.vae import CONVOLUTIONS, MEDIANS

_WIDTH = 8
_LATENT_CHANNELS = 4
_TEXT_MODEL = {
    "hidden_size": _WIDTH,
    "intermediate_size": _WIDTH,
    "num_hidden_layers": 2,
    "num_attention_heads": 2,
    "initializer_range": 0.5,
    "bos_token_id": 0,
    "eos_token_id": 1,
    "pad_token_id": 1,
}


def write_stable_diffusion(out: Path, sees_source: bool) -> None:
    """InstructPix2Pix differs only in that its U-Net also sees the source image's latent."""
    tokenizer = _byte_tokenizer()
    unet = diffusers.UNet2DConditionModel(
        sample_size=8,
        in_channels=_LATENT_CHANNELS * (2 if sees_source else 1),
        block_out_channels=(_WIDTH, _WIDTH),
        down_block_types=("DownBlock2D", "CrossAttnDownBlock2D"),
        up_block_types=("CrossAttnUpBlock2D", "UpBlock2D"),
        layers_per_block=1,
        norm_num_groups=2,
        attention_head_dim=2,
        cross_attention_dim=_WIDTH,
    )
    diffusers.StableDiffusionPipeline(
        vae=_vae(),
        text_encoder=transformers.CLIPTextModel(_clip_config(tokenizer)),
        tokenizer=tokenizer,
        unet=unet,
        scheduler=diffusers.PNDMScheduler(beta_schedule="scaled_linear", skip_prk_steps=True, steps_offset=1),
        safety_checker=None,
        feature_extractor=None,
        requires_safety_checker=False,
    ).save_pretrained(out)


def write_hidream(out: Path) -> None:
    """HiDream-I1's layout, with Llama's files and a stand-in for the editing pipeline's file beside it."""
    tokenizer = _byte_tokenizer()
    transformer = diffusers.HiDreamImageTransformer2DModel(
        patch_size=2,
        in_channels=_LATENT_CHANNELS,
        num_layers=1,
        num_single_layers=1,
        attention_head_dim=8,
        num_attention_heads=2,
        caption_channels=[_WIDTH, _WIDTH],
        text_emb_dim=2 * _WIDTH,
        axes_dims_rope=(4, 2, 2),
        llama_layers=[0, 1],
    )
    t5 = transformers.T5Config(
        vocab_size=len(tokenizer), d_model=_WIDTH, d_kv=4, d_ff=_WIDTH, num_layers=1, num_heads=2
    )
    diffusers.HiDreamImagePipeline(
        scheduler=diffusers.FlowMatchEulerDiscreteScheduler(),
        vae=_vae(),
        transformer=transformer,
        text_encoder=transformers.CLIPTextModelWithProjection(_clip_config(tokenizer)),
        text_encoder_2=transformers.CLIPTextModelWithProjection(_clip_config(tokenizer)),
        text_encoder_3=transformers.T5EncoderModel(t5),
        text_encoder_4=None,
        tokenizer=tokenizer,
        tokenizer_2=tokenizer,
        tokenizer_3=tokenizer,
        tokenizer_4=None,
    ).save_pretrained(out)
    llama = transformers.LlamaConfig(vocab_size=len(tokenizer), **_TEXT_MODEL)
    transformers.LlamaForCausalLM(llama).save_pretrained(out)
    tokenizer.save_pretrained(out)
    (out / PIPELINE_FILE).write_text(
        f"from {__package__}.stand_in import SideBySidePipeline as HiDreamImageEditingPipeline\n"
    )


def write_compression_vae(out: Path) -> None:
    state = {MEDIANS: torch.randn(_WIDTH, 1, 3).sort().values}
    for transform, outer in (("g_a", CONVOLUTIONS[0]), ("g_s", CONVOLUTIONS[-1])):
        for index in CONVOLUTIONS:
            channels = 3 if index == outer else _WIDTH
            gain = 0.3 if transform == "g_a" else 0.05
            state[f"{transform}.{index}.weight"] = gain * torch.randn(_WIDTH, channels, 5, 5)
            state[f"{transform}.{index}.bias"] = torch.rand(channels if transform == "g_s" else _WIDTH)
            if index != CONVOLUTIONS[-1]:
                state[f"{transform}.{index + 1}.beta"] = 0.5 + torch.rand(_WIDTH)
                state[f"{transform}.{index + 1}.gamma"] = 0.1 * torch.randn(_WIDTH, _WIDTH)
    torch.save(state, out / "miniature.pth.tar")


def _byte_tokenizer() -> Any:
    alphabet = sorted(pre_tokenizers.ByteLevel.alphabet())
    names = ["<|startoftext|>", "<|endoftext|>", *alphabet, *(f"{byte}</w>" for byte in alphabet)]
    vocabulary = {name: index for index, name in enumerate(names)}
    return transformers.CLIPTokenizer(vocab=vocabulary, merges=[], model_max_length=77)


def _clip_config(tokenizer: Any) -> Any:
    return transformers.CLIPTextConfig(
        vocab_size=len(tokenizer), projection_dim=_WIDTH, max_position_embeddings=128, **_TEXT_MODEL
    )


def _vae() -> Any:
    """Eight times smaller on each side, like the real ones."""
    return diffusers.AutoencoderKL(
        block_out_channels=(_WIDTH,) * 4,
        down_block_types=("DownEncoderBlock2D",) * 4,
        up_block_types=("UpDecoderBlock2D",) * 4,
        latent_channels=_LATENT_CHANNELS,
        norm_num_groups=2,
        scaling_factor=1.0,
        shift_factor=0.0,
    )
