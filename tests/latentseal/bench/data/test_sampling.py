import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tokenizers import Tokenizer, models, pre_tokenizers

from latentseal.bench.data.sampling import Sampler

fragments = st.sampled_from(
    ["the dog", " ", "  ", ". A", ", ", "\n", "café", "e\u0301", "你好。", "🙂", "x" * 40]
)
texts = st.lists(fragments | st.text(max_size=4), max_size=40).map("".join).map(str.strip).filter(bool)


@pytest.fixture(scope="module")
def word_tokenizer(tmp_path_factory):
    """A token per word, so that the right answers can be counted by eye."""
    tokenizer = Tokenizer(models.WordLevel({"?": 0}, unk_token="?"))
    tokenizer.pre_tokenizer = pre_tokenizers.WhitespaceSplit()
    tokenizer.enable_truncation(2)
    tokenizer.save(str(path := tmp_path_factory.mktemp("words") / "tokenizer.json"))
    return path


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A b. C d. E f g.", ["A b. C d.", "E f g."]),
        ("A b c. D, e f g.", ["A b c.", "D, e f g."]),
        ("A b, c d; e f: g h i j.", ["A b, c d;", "e f:", "g h i j."]),
        ("A b c d e f g.", ["A b c d e", "f g."]),
        ("A b c. It is 3.5 m.", ["A b c.", "It is 3.5 m."]),
    ],
)
def test_packing_prefers_sentences_then_clauses(word_tokenizer, text, expected):
    samples = Sampler(word_tokenizer, 5).pack([text, "Next."])
    assert [(sample.source, sample.text) for sample in samples] == [
        *((0, part) for part in expected),
        (1, "Next."),
    ]


def test_truncation_fills_the_limit_however_long_the_tokens(word_tokenizer):
    words = [letter * 200 for letter in "abcdefg"]
    assert Sampler(word_tokenizer, 5).truncate([" ".join(words)])[0].text == " ".join(words[:5])


def test_truncation_splits_no_character(tokenizer):
    # This tokenizer spells these byte by byte: four tokens an emoji, three an accented letter.
    cut = Sampler(tokenizer, 7).truncate(["🙂🙂🙂", "e\u0301" * 3])
    assert [sample.text for sample in cut] == ["🙂", "e\u0301" * 2]


@settings(derandomize=True, deadline=None)
@given(text=texts, limit=st.integers(12, 40))
def test_truncation_gives_a_prefix_that_fits(tokenizer, token_ids, text, limit):
    (sample,) = Sampler(tokenizer, limit).truncate([text])
    assert text.startswith(sample.text)
    assert sample.ids == token_ids(sample.text)
    assert len(sample.ids) <= limit
    assert (sample.text == text) == (len(token_ids(text)) <= limit)


@settings(derandomize=True, deadline=None)
@given(text=texts, limit=st.integers(12, 40))
def test_packing_loses_nothing_but_spaces(tokenizer, token_ids, text, limit):
    samples = Sampler(tokenizer, limit).pack([text])
    assert "".join("".join(sample.text for sample in samples).split()) == "".join(text.split())
    assert all(sample.text in text and 0 < len(token_ids(sample.text)) <= limit for sample in samples)
