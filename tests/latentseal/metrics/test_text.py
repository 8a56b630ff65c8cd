import pytest
import sacrebleu

from latentseal.metrics.text import Bleu, corpus_bleu

BUS = "一辆红色的公共汽车停在火车站外面"


@pytest.mark.parametrize(
    "message", [BUS, "あかいバスがえきのそとにとまっている", "รถบัสสีแดงจอดอยู่นอกสถานี", "ឡានក្រុងពណ៌ក្រហម"]
)
def test_a_script_without_spaces_is_scored_by_characters(message):
    read, size = message[:-1] + message[0], len(message)
    # One n-gram of each order is wrong, so the product of the four precisions is (size - 4) / size.
    expected = 100 * ((size - 4) / size) ** 0.25
    assert Bleu()([message, message], [read, message]) == pytest.approx([expected, 100])
    assert corpus_bleu([read], [message]) == pytest.approx(expected)


def test_chinese_agrees_with_sacrebleus_own_tokenizer_for_it():
    sent = [f"{BUS}。", "你好, 世界, 再见.", "我用 iPhone 15 拍了这张照片"]
    read = [f"{BUS[:-1]}边。", "红色, 汽车, 火车.", "我用 iPhone 16 拍了这张照片"]
    chinese = sacrebleu.BLEU(tokenize="zh", effective_order=True)
    expected = [
        chinese.sentence_score(text, [message]).score for message, text in zip(sent, read, strict=True)
    ]
    assert Bleu()(sent, read) == pytest.approx(expected)
    assert expected[0] == pytest.approx(88.4, abs=0.1)
    assert expected[1] < 10


def test_scripts_with_spaces_keep_their_scores():
    sent = [
        "A “red” bus—it’s at the café, by gate 3.",
        "A red bus at the station",
        "빨간 버스가 역 밖에 서 있다",
    ]
    read = [
        "A “red” bus—it’s at the cafe, by gate 3.",
        "A red bus at the 火车站",
        "빨간 버스가 역 밖에 서 없다",
    ]
    expected = [
        sacrebleu.sentence_bleu(text, [message]).score for message, text in zip(sent, read, strict=True)
    ]
    assert Bleu()(sent, read) == expected
    assert corpus_bleu(read, sent) == sacrebleu.corpus_bleu(read, [sent]).score
