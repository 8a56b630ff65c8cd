import pytest

from latentseal.bench.results.records import FailedJob
from tests.latentseal.bench.drawing.conftest import make_samples, write_run

OWN_DATA = {
    "covers": {"test": {"sources": ["/home/ada/my photos"]}},
    "corpora": {"notes": {"source": "/home/ada/notes.txt"}},
}


@pytest.fixture(scope="session")
def write_troubled():
    """Writes a run on the user's own data, where messages recur, one photo failed and an attack is a gap."""

    def write(results, **provenance):
        suites = {"custom": ["identity", "jpeg_75"]}
        rows = make_samples(("mine", "theirs"), ("notes",), suites, covers=12, pairs=24)
        rows["message"] = "private sentence " + (rows["sample"].astype(int) % 5).astype(str)
        rows = rows.assign(decoded=rows["message"].where(rows["exact"], "private garble"), bits=None)
        rows = rows.assign(confidence=None, cosine=None, failure=None)
        lost = (rows["method"] == "mine") & (rows["cover"] == "photo3")
        cause = "embed: ValueError: 'private sentence 3' does not fit /home/ada/photo3.png"
        rows.loc[lost, ["failure", "decoded", "exact", "bleu4", "trusted"]] = [cause, "", False, 0.0, False]
        rows.loc[30, ["decoded", "exact", "bleu4", "trusted"]] = ["private <lie>", False, 90.0, True]
        write_run(results, rows, **{"config": OWN_DATA, "notes": ["notes-C is left out."]} | provenance)
        (results / "examples/photo.png").unlink()
        FailedJob(
            "transmit", "x", "the attack x", "OSError: private, in /home/ada/x.py", "logs/x.log", []
        ).save(results)
        return results

    return write


@pytest.fixture
def without_figures(monkeypatch):
    """Saving figures is most of a redraw's cost."""
    monkeypatch.setattr("latentseal.bench.drawing.building.save_figure", lambda *_: None)
    monkeypatch.setattr("latentseal.bench.report.page._figure_url", lambda *_: "")
    monkeypatch.setattr("latentseal.bench.report.redraw.empty_files", lambda *_: ())
