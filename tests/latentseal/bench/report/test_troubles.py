import pandas as pd

from latentseal.bench.results.records import FailedJob
from latentseal.bench.results.troubles import trouble_lines


def test_a_clean_or_empty_folder_has_no_troubles(tmp_path):
    assert trouble_lines(tmp_path) == []
    pd.DataFrame({"method": ["a"], "cover": "x", "failure": None}).to_parquet(tmp_path / "samples.parquet")
    (tmp_path / "payloads.parquet").touch()
    assert trouble_lines(tmp_path) == []


def test_failures_are_counted_by_method_and_gaps_by_cause(tmp_path):
    failures = [*["embed: too wide."] * 7, "extract: NaN", None, None]
    covers = ["wide", *(f"p{index}" for index in range(6)), "wide", "fine", "fine"]
    samples = pd.DataFrame({"method": [*"aaaaaaaaab"], "cover": covers, "failure": failures})
    samples.to_parquet(tmp_path / "samples.parquet")
    samples[7:].rename(columns={"method": "channel"}).to_parquet(tmp_path / "payloads.parquet")
    for name in "xy":
        FailedJob("transmit", name, f"the attack {name}", "No weights", "logs/fetch/w.log", []).save(tmp_path)

    assert trouble_lines(tmp_path) == [
        "a failed 8 of 9 trials and 1 of 2 trials on random payloads, which count against it. "
        "Why: embed: too wide (7); extract: NaN (2). Photos: wide, p0, p1, p2, p3, and 2 more.",
        "The results lack the attack x and the attack y. No weights. See logs/fetch/w.log.",
    ]
