"""Most commands here are shell scripts, which start at once."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from latentseal.bench.evaluation.failures import Failure, attempt_each
from latentseal.cards.building import build_part
from latentseal.cards.contract import synthetic_cover
from latentseal.cards.registry import Registry, read_card
from latentseal.errors import LatentSealError

IMAGES = [np.full((4, 6, 3), 40 * level, np.uint8) for level in range(3)]
KEY = "a secret key"


def built(role, **part):
    Path("plugins/mine.yaml").write_text(json.dumps({role: part}))
    return build_part(read_card(Path("plugins/mine.yaml")).parts()[role])


def script(text, *words):
    Path(f"plugins/{(name := f'{len(text)}.sh')}").write_text(text)
    return ["sh", name, "{in}", "{out}", *words]


def attack(text, *words, **more):
    return built("attack", command=script(text, *words), **more)


def method(extract, *words):
    embed = script('cp "$1"/* "$2"; cat "$3" > sent; echo "$4" > psnr', "{messages}", "{psnr}")
    return built("method", command={"embed": embed, "extract": script(extract, *words), "max_bytes": 4})


def rngs(*seeds):
    return [*map(np.random.default_rng, seeds)]


@pytest.mark.skipif(not shutil.which("mogrify"), reason="ImageMagick is not installed")
def test_the_manuals_attack_keeps_the_contract_and_takes_its_strength(run):
    assert run("check", "repost")[0] == 0
    part, cover = Registry().attacks["repost"].attack, synthetic_cover(100, 150)
    best, usual, worst = (
        build_part(part.with_args({"quality": quality}, ""))(cover, *rngs(0)) for quality in (100, 70, 5)
    )
    assert usual.shape == (80, 120, 3)
    assert 0 < np.abs(usual - best.astype(int)).mean() < np.abs(worst - best.astype(int)).mean()


def test_the_manuals_method_seals_a_photo(run):
    Image.fromarray(synthetic_cover(240, 320)).save("in.png", compress_level=0)
    status, _, errors = run("embed", "in.png", "out.png", "--text", "Café", "--method", "pairs", "--key", KEY)
    assert status == 0, errors
    assert run("extract", "out.png", "--method", "pairs", "--key", KEY)[:2] == (0, "Café\n")


@pytest.mark.full
def test_the_manuals_method_keeps_the_contract(run):
    status, out, _ = run("check", "pairs")
    assert status == 0, out


def test_an_images_seed_does_not_depend_on_its_batch(plugins):
    copy = 'mkdir "$2/x"; for f in "$1"/*; do cp "$f" "$2/x/$(basename "$f" .png)_out.png"; done;'
    batched = attack(copy + '(cat "$3"; echo) >> many', "{seeds}", batch_size=2)
    assert np.array_equal(batched.attack_many(IMAGES, rngs(1, 2, 3)), IMAGES)
    attack(copy + 'echo "$3" >> each', "{seed}").attack_many(IMAGES[::-1], rngs(3, 2, 1))
    batches = [[*json.loads(line).values()] for line in (plugins / "many").read_text().splitlines()]
    third, second, first = map(int, (plugins / "each").read_text().split())
    assert batches == [[first, second], [third]]
    assert len({first, second, third}) == 3


def test_no_shell_reads_the_words(plugins):
    args = {"odd": "a b; $(touch x) {out}", "several": [1, "two"]}
    text = 'cp "$1"/* "$2"; shift 2; printf "%s\\n" "$@" > words'
    attack(text, "-x={odd}", "{several}", "{{out}}", 7, args=args)(IMAGES[0], *rngs(0))
    assert (plugins / "words").read_text().splitlines() == [f"-x={args['odd']}", "1", "two", "{out}", "7"]


def test_a_missing_output_costs_one_image(plugins):
    Image.fromarray(IMAGES[1]).save(plugins / "bad.png", compress_level=1)
    picky = attack('for f in "$1"/*; do cmp -s "$f" bad.png && echo skipped || cp "$f" "$2"; done')
    first, second, third = attempt_each(
        "attack", lambda images: picky.attack_many(images, rngs(*range(len(images)))), IMAGES, "abc"
    )
    assert np.array_equal([first, third], IMAGES[::2])
    assert second == Failure("attack: sh wrote no image in a known format for image-00000.png. skipped")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("echo first; echo no licence >&2; exit 3", "^sh exited with status 3. no licence$"),
        ('echo junk > "$2/image-00000.jpg"', "wrote image-00000.jpg, which is unusable"),
        ('cp "$1"/* "$2"; cp "$1"/* "$2/image-00000.jpg"', "several files for one image"),
    ],
)
def test_a_fault_is_one_line(plugins, text, words):
    with pytest.raises(LatentSealError, match=words):
        attack(text)(IMAGES[0], *rngs(0))


def test_the_time_limit_stops_the_command_and_its_children(plugins, ends):
    with pytest.raises(LatentSealError, match=r"`timeout` of 0\.5 s"):
        attack("sleep 60 & echo $! > pid; wait", timeout=0.5)(IMAGES[0], *rngs(0))
    assert ends(int((plugins / "pid").read_text()))


def test_extraction_is_told_nothing_but_the_images_and_the_key(plugins, monkeypatch):
    monkeypatch.setenv("LATENTSEAL_JOB", "some job")
    spy = method(
        '(cd "$1/.."; find . -type f | sort; env | grep LATENTSEAL; cat "$3") > seen\n'
        'for f in "$1"/*; do basename "$f" > "$2/$(basename "$f").txt"; done',
        "{key_file}",
    )
    spy.embed(IMAGES[:1], ["abcé"], KEY, 41.5)
    assert (plugins / "sent").read_text() + (
        plugins / "psnr"
    ).read_text() == '{"image-00000.png": "abc"}41.5\n'
    found, seen = spy.extract(IMAGES, KEY), (plugins / "seen").read_text()
    assert seen.splitlines() == [*sorted(f"./in/{each.text}" for each in found), "./key_file", KEY]
    assert spy.extract([*IMAGES[::-1], IMAGES[0]], KEY) == [*found[::-1], found[0]]
    assert (plugins / "seen").read_text() == seen


def test_the_key_reaches_no_log(plugins, monkeypatch, capfd):
    monkeypatch.setenv("LATENTSEAL_JOB", "some job")
    with pytest.raises(LatentSealError, match=r"status 1\. bad key <key> <key>$"):
        method('echo "bad key $3 $4"; exit 1', "{key}", "{seed}").extract(IMAGES, KEY)
    assert capfd.readouterr().err.strip() == "bad key <key> <key>"


def test_an_answer_in_json(plugins):
    reader = method('cp answer "$2/$(basename "$1"/* .png).json"')
    (plugins / "answer").write_text('{"text": "hi\\n", "trusted": false, "confidence": 2.5}')
    assert reader.extract(IMAGES[:1], KEY) == [("hi\n", 2.5, False)]
    for answer in ('{"text": "hi"}', "{", '{"text": "hi", "trusted": true, "confidence": "high"}'):
        (plugins / "answer").write_text(answer)
        with pytest.raises(LatentSealError, match="unusable"):
            reader.extract(IMAGES[:1], KEY)


def test_scripts_their_helpers_and_named_files_are_noted(plugins, noted):
    files = {"tool.py": "import helper, json", "helper.py": "", "table.dat": ""}
    for name, text in files.items():
        (plugins / name).write_text(text)
    built("attack", command=["sh", "tool.py", "--table=table.dat", ".", "/", "{in}", "{out}"])
    assert noted == {Path(shutil.which("sh")).resolve(), *(plugins / name for name in files)}


def test_a_missing_program_is_named(run, plugins):
    card = "install: get it\nattack: {command: [no-such-tool, '{in}', '{out}']}"
    (plugins / "mine.yaml").write_text(card)
    assert run("check", "mine") == (2, "", "'mine' needs the program no-such-tool. Install with: get it\n")
