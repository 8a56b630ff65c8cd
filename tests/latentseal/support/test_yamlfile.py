import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latentseal.bench.config import load_config
from latentseal.cards.registry import read_card
from latentseal.cli.keys import choose_key
from latentseal.errors import LatentSealError
from latentseal.support.yamlfile import read_yaml

BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("pairs: " + "[" * 600, "64 levels"),
        ("a: " + "{a: " * 5000, "64 levels"),
        ("a:\n" + "- " * 5000 + "x", "64 levels"),
        ("a:\n" + "- " * 70 + "x", "64 levels"),
        ("a: &a [*a]", "refers to itself"),
        ("&a {<<: *a}", "refers to itself"),
        (BOMB, "100,000 values"),
        ("#" * 1_000_001, "1 MB"),
        ("a: !!int x", "cannot be read"),
        ("a: \x07", "a control character"),
        ("a: !!bool x", "cannot be read"),
        ("a: " + "1" * 5000, "cannot be read"),
        ("a: |\n b\n c\na: 2", "line 4.*duplicate"),
    ],
    ids=lambda value: value[:20],
)
def test_a_refusal_is_one_line_that_names_the_file(tmp_path, content, cause):
    (tmp_path / "a.yaml").write_text(content)
    with pytest.raises(LatentSealError, match=rf"^.*a\.yaml.*{cause}.*$"):
        read_yaml(tmp_path / "a.yaml")


def test_an_old_code_page_is_named_with_its_line(tmp_path):
    (tmp_path / "a.yaml").write_text("a: 1\nb: café", "cp1252")
    with pytest.raises(LatentSealError, match=r"line 2: .*old code page.*save it as UTF-8"):
        read_yaml(tmp_path / "a.yaml")


def test_dates_are_text_and_aliases_work(tmp_path):
    (tmp_path / "a.yaml").write_text("a: &a {x: 2026-13-45}\nb: {<<: *a, y: 2026-01-02}")
    assert read_yaml(tmp_path / "a.yaml")["b"] == {"x": "2026-13-45", "y": "2026-01-02"}


PIECES = [
    *"[]{},\n'\"?|",
    ": ",
    "- ",
    "&a ",
    "*a ",
    "<<: ",
    "!!int ",
    "!!set ",
    "!!binary ",
    "%YAML 1.",
    "a",
    "1",
]
KEYS = [
    "pairs",
    "methods",
    "corpora",
    "covers",
    "channel",
    "method",
    "attack",
    "class",
    "payload",
    "data",
    "1",
]
values = st.recursive(
    st.sampled_from(
        ["1", "true", "~", "~a/b", "a:b", "':'", "'/:'", ".nan", "2026-13-45", '"\\0"', '"~\\0"']
    ),
    lambda inner: (
        st.builds("[{}]".format, inner) | st.builds("{{{}: {}}}".format, st.sampled_from(KEYS), inner)
    ),
)
documents = st.lists(st.sampled_from(PIECES)).map("".join) | st.builds(
    "{}: {}".format, st.sampled_from(KEYS), values
)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.binary() | documents.map(str.encode))
def test_any_bytes_give_a_result_or_one_line(tmp_path_factory, content):
    (path := tmp_path_factory.getbasetemp() / "any.yaml").write_bytes(content)
    for read in (read_yaml, read_card, load_config, lambda path: choose_key(None, path)):
        try:
            assert read(path) is not None
        except LatentSealError as error:
            assert "\n" not in str(error)
