import pandas as pd

from latentseal.bench.report.findings import findings


def test_a_mark_is_said_to_show_only_by_the_metrics_whose_intervals_part_from_jpegs(tmp_path):
    def scores(method, **ends):
        return {"method": method} | {
            f"{name}{suffix}": value
            for name, (low, high) in ends.items()
            for suffix, value in {"": (low + high) / 2, "_low": low, "_high": high}.items()
        }

    rows = [
        scores("JPEG 90", lpips=(0.002, 0.004), cvvdp=(9.9, 10), ssimulacra2=(88, 92)),
        scores("loud", lpips=(0.01, 0.03), cvvdp=(9.2, 9.4), ssimulacra2=(80, 89)),
        scores("quiet", lpips=(0.0005, 0.001), ssimulacra2=(94, 96)),
    ]
    (tmp_path / "tables").mkdir()
    pd.DataFrame(rows).to_csv(tmp_path / "tables/fidelity.csv", index=False)
    ((_, _, (loud, quiet)),) = findings(tmp_path, {"fidelity"})
    assert "by 2 of 3 metrics: LPIPS 0.0200 against 0.0030" in loud
    assert "by 0 of 2 metrics" in quiet
