from pathlib import Path

from latentseal.support.settings import Recipe


class Model(Recipe):
    corpus: str
    diverges: bool = False

    def build(self, out, scratch):
        with Path("calls.log").open("a") as log:
            log.write("train\n")
        if self.diverges:
            raise FloatingPointError("the loss is NaN")
        (out / "weights").write_text("trained")


class Reader(Model):
    def build(self, out, scratch):
        from latentseal.support.usage import note_used

        note_used(self.corpus)
        super().build(out, scratch)


class Seeded(Recipe):
    def build(self, out, scratch):
        with Path("trainings.log").open("a") as log:
            log.write(str(self.seed))
        (out / "seed").write_text(str(self.seed))
