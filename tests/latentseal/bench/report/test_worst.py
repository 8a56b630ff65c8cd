import pandas as pd

from latentseal.bench.report.worst import worst_trials
from latentseal.bench.results.provenance import Provenance
from latentseal.bench.results.reader import Results


def test_a_bare_channel_is_shown_where_it_loses_most_bits(tmp_path):
    rows = {"attack": ["mild", "harsh", "none", "unmarked"], "bit_accuracy": [0.9, 0.6, 1.0, 0.4]}
    rows |= {"suite": [*"sss", "controls"], "sample": [*"1234"], "cover": "photo", "channel": "coded"}
    pd.DataFrame(rows).to_parquet(tmp_path / "payloads.parquet")
    run = {"channels": {"coded": ["coded", "bare"]}, "bare_channels": ["bare"]}

    Provenance(run).save(tmp_path)

    ((name, tally, trials),) = worst_trials(Results(tmp_path))
    assert (name, tally) == ("bare", "2 wrong")
    assert [trial.command.split()[-1] for trial in trials] == ["harsh", "mild"]
