"""Florence-2 and BLIP-2 through the real transformers classes, with tiny random weights."""

import json
from pathlib import Path

import pytest
import transformers as hf
from PIL import Image
from skimage import data

from latentseal import LatentSealError, fit
from latentseal.descriptions.captions import Captioner
from tests.miniatures import SPECIAL, WORDS, blip, florence, save_captioner


@pytest.mark.parametrize(("build", "prompt"), [(florence, "<CAPTION>"), (blip, None)])
def test_the_models_caption_is_sealed_and_explained(run, build, prompt):
    network, processor = save_captioner(build, "tiny")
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


@pytest.mark.parametrize("method", ["bigram-ecc", "latentseal-lite"])
def test_explain_cuts_a_caption_as_the_method_that_sealed_it_did(run, monkeypatch, method):
    caption = "A cat sits on a bed, and looks at the camera. " * 20
    monkeypatch.setattr(Captioner, "__init__", lambda self, name: setattr(self, "detector", None))
    monkeypatch.setattr(Captioner, "__call__", lambda self, image: caption)
    run("embed", "cat.png", "out.png", "--caption-with", "any", "--truncate", "--method", method)
    result = json.loads(run("explain", "out.png", "--caption-with", "any", "--json")[1])
    assert result["current"] == result["sealed"] != caption


def test_a_folder_that_is_not_a_whole_captioner_is_refused(tmp_path):
    with pytest.raises(LatentSealError, match="cannot be loaded"):
        Captioner(str(tmp_path))
    hf.BertConfig().save_pretrained(tmp_path)
    with pytest.raises(LatentSealError, match="'bert' model"):
        Captioner(str(tmp_path))
    save_captioner(blip, tmp_path)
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
