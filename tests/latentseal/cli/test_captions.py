"""Florence-2 and BLIP-2 through the real transformers classes, with tiny random weights."""

import json
from pathlib import Path

import pytest
import torch
import transformers as hf
from PIL import Image
from skimage import data
from tokenizers import Tokenizer, models, pre_tokenizers

from latentseal import LatentSealError, fit
from latentseal.descriptions.captions import Captioner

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


def save(build, folder):
    torch.manual_seed(0)
    network, processor = build()
    # Random weights would otherwise stop at once, or say nothing but special tokens.
    network.generation_config.suppress_tokens = list(range(len(SPECIAL)))
    network.generation_config.forced_eos_token_id = None
    network.save_pretrained(folder)
    processor.save_pretrained(folder)
    return network.eval(), processor


@pytest.mark.parametrize(("build", "prompt"), [(florence, "<CAPTION>"), (blip, None)])
def test_the_models_caption_is_sealed_and_explained(run, build, prompt):
    network, processor = save(build, "tiny")
    with Image.open("cat.png") as image:
        tokens = network.generate(
            **processor(image, prompt, return_tensors="pt"), max_new_tokens=60, num_beams=3
        )
    caption = " ".join(WORDS[token] for token in tokens[0] if token >= len(SPECIAL))
    assert run("embed", "cat.png", "out.png", "--caption-with", "tiny", "--truncate")[0] == 0
    sealed = run("extract", "out.png")[1].removesuffix("\n")
    assert len(sealed) > 20 and caption.startswith(sealed)
    status, out, _ = run("explain", "out.png", "--caption-with", "tiny", "--json")
    result = json.loads(out)
    assert (status, result["sealed"]) == (0, sealed)
    assert result["current"] == fit(Captioner("tiny")("out.png"))


def test_a_folder_that_is_not_a_whole_captioner_is_refused(tmp_path):
    with pytest.raises(LatentSealError, match="cannot be loaded"):
        Captioner(str(tmp_path))
    hf.BertConfig().save_pretrained(tmp_path)
    with pytest.raises(LatentSealError, match="'bert' model"):
        Captioner(str(tmp_path))
    save(blip, tmp_path)
    config = json.loads((path := Path(tmp_path, "config.json")).read_text())
    config["vision_config"]["num_hidden_layers"] = 2
    path.write_text(json.dumps(config))
    with pytest.raises(LatentSealError, match="lacks"):
        Captioner(str(tmp_path))


def test_explain_shows_what_changed(run):
    run("embed", "cat.png", "out.png", "--text", "A cat sits on a bed.")
    status, out, _ = run("explain", "out.png", "--text", "a dog sits on a bed")
    fields = dict(line.split(maxsplit=1) for line in out.splitlines())
    assert (status, fields["Removed:"], fields["Added:"]) == (0, "cat", "dog")
    assert 0.3 < float(fields["Similarity:"]) < 0.95
    assert run("explain", "cat.png", "--text", "A cat") == (1, "", "cat.png: No trusted message.\n")


def test_explain_gives_a_verdict_on_sentences(run):
    run("embed", "cat.png", "out.png", "--text", "A cat sits on a bed.")

    def verdict(image, text, *flags):
        return json.loads(run("explain", image, "--text", text, "--json", *flags)[1])["verdict"]

    assert verdict("out.png", "There is a kitten on the bed") == "unchanged"
    assert verdict("out.png", "A red bus outside the station") == "changed"
    assert verdict("out.png", "There is a kitten on the bed", "--threshold", "0.01") == "changed"
    assert verdict("cat.png", "A cat") == "no trusted mark"


@pytest.mark.slow
def test_detr_seals_a_photos_objects_and_explain_names_the_one_that_is_gone(run):
    Image.fromarray(data.coffee()).save("coffee.png")
    assert run("embed", "coffee.png", "out.png", "--caption-with", "detr")[0] == 0
    status, out, err = run("explain", "out.png", "--caption-with", "detr")
    fields = dict(line.split(maxsplit=1) for line in out.splitlines())
    assert (status, err, fields["Verdict:"]) == (0, "", "unchanged") and "spoon" in fields["Sealed:"]

    with Image.open("out.png") as image:
        image.paste((150, 60, 30), (315, 60, 430, 335))
        image.save("edited.png")
    found = json.loads(run("explain", "edited.png", "--caption-with", "detr", "--json")[1])
    assert found["verdict"] == "changed" and "spoon" in found["removed"]

    run("embed", "cat.png", "words.png", "--text", "A cat sits on a bed.")
    status, _, err = run("explain", "words.png", "--caption-with", "detr")
    assert status == 2 and "no list of objects" in err
