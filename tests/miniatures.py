"""Tiny random captioners and TrustMark networks, through their libraries' own classes."""

import torch
import transformers as hf
import yaml
from tokenizers import Tokenizer, models, pre_tokenizers
from trustmark.unet import SecretDecoder, Unet1

SPECIAL = ["<s>", "<pad>", "</s>", "<unk>", "<image>"]
WORDS = [*SPECIAL, "a", "cat", "dog", "red", "on", "the", "bed", "What", "does", "image", "describe?"]
IDS = {"vocab_size": len(WORDS), "bos_token_id": 0, "pad_token_id": 1, "eos_token_id": 2, "init_std": 0.5}


def tokenizer(**options):
    core = Tokenizer(models.WordLevel({word: index for index, word in enumerate(WORDS)}, "<unk>"))
    core.pre_tokenizer = pre_tokenizers.WhitespaceSplit()
    names = dict(zip(("bos_token", "pad_token", "eos_token", "unk_token"), SPECIAL, strict=False))
    return hf.PreTrainedTokenizerFast(tokenizer_object=core, **names, **options)


def florence():
    vision = {"depths": [1] * 4, "embed_dim": [8] * 4, "num_heads": [1] * 4, "num_groups": [1] * 4}
    half = {"layers": 1, "attention_heads": 1, "ffn_dim": 16}
    text = {f"{side}_{name}": value for side in ("encoder", "decoder") for name, value in half.items()}
    config = hf.Florence2Config(
        vision_config={**vision, "window_size": 2, "projection_dim": 16},
        text_config={"model_type": "bart", "d_model": 16, **text, **IDS},
        image_token_id=4,
    )
    images = hf.CLIPImageProcessor(size={"height": 64, "width": 64}, do_center_crop=False, image_seq_length=5)
    processor = hf.Florence2Processor(images, tokenizer(extra_special_tokens={"image_token": "<image>"}))
    return hf.Florence2ForConditionalGeneration(config), processor


def blip():
    small = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 1}
    config = hf.Blip2Config(
        vision_config={**small, "intermediate_size": 16, "image_size": 28},
        qformer_config={**small, "intermediate_size": 16},
        text_config={"model_type": "opt", "ffn_dim": 16, "word_embed_proj_dim": 16, **small, **IDS},
        num_query_tokens=2,
        image_token_index=4,
    )
    processor = hf.Blip2Processor(hf.BlipImageProcessor(size={"height": 28, "width": 28}), tokenizer(), 2)
    return hf.Blip2ForConditionalGeneration(config), processor


def save_captioner(build, folder):
    torch.manual_seed(0)
    network, processor = build()
    # Random weights would otherwise stop at once, or say nothing but special tokens.
    network.generation_config.suppress_tokens = list(range(len(SPECIAL)))
    network.generation_config.forced_eos_token_id = None
    network.save_pretrained(folder)
    processor.save_pretrained(folder)
    return network.eval(), processor


def write_trustmark(folder):
    unused = {f"{name}_config": {"target": "unused.Unused"} for name in ("discriminator", "loss", "noise")}
    params = {
        "cover_key": "image",
        "secret_key": "secret",
        "secret_len": 100,
        "resolution": 256,
        "secret_encoder_config": {"target": "trustmark.unet.Unet1", "params": {"width": 4, "ndown": 2}},
        "secret_decoder_config": {"target": "trustmark.unet.SecretDecoder", "params": {"arch": "resnet18"}},
    }
    model = {"target": "trustmark.model.TrustMark_Arch", "params": params | unused}
    (folder / "trustmark_Q.yaml").write_text(yaml.safe_dump({"model": model}))
    torch.manual_seed(0)
    for part, network in (("encoder", Unet1(width=4, ndown=2)), ("decoder", SecretDecoder())):
        torch.save(network.state_dict(prefix=f"{part}."), folder / f"{part}_Q.ckpt")
    names = {"config": "trustmark_Q.yaml", "encoder": "encoder_Q.ckpt", "decoder": "decoder_Q.ckpt"}
    return {part: str(folder / name) for part, name in names.items()}
