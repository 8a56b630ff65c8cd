"""SLURM's commands, as far as Snakemake uses them. Jobs really run, two at a time, and outlive a login.

As a script: `mock_slurm.py FOLDER COMMAND ARGUMENTS...`.
"""

import fcntl
import itertools
import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

COMMANDS = ("sbatch", "srun", "squeue", "sacct", "sacctmgr", "sinfo", "scancel", "scontrol")
ALIVE = ("PENDING", "RUNNING")


def _value(words, *flags):
    for word, following in itertools.pairwise([*words, None]):
        if (flag := word.partition("="))[0] in flags:
            return flag[2] or following
    return None


class Cluster:
    def __init__(self, folder):
        self.folder = Path(folder)

    def install(self):
        """Returns the folder to put first on the PATH."""
        (programs := self.folder / "bin").mkdir(parents=True)
        for name in COMMANDS:
            (programs / name).write_text(
                f'#!/bin/sh\nexec {sys.executable} -IS {__file__} {self.folder} {name} "$@"\n'
            )
            (programs / name).chmod(0o755)
        return programs

    def jobs(self, rule=None):
        found = [json.loads(file.read_text()) for file in self.folder.glob("*/job.json")]
        found = [job | {"state": self._state(job["id"])} for job in found if rule in (None, job["rule"])]
        return sorted(found, key=lambda job: job["id"])

    def _state(self, number):
        if ends := sorted(self.folder.glob(f"{number}/end-*")):
            return ends[0].name.split("-")[2]
        return "RUNNING" if (self.folder / f"{number}/pid").exists() else "PENDING"

    def _note_end(self, number, state):
        (self.folder / f"{number}/end-{time.time_ns()}-{state}").touch()

    def end(self, number, state):
        """Kill the job, as a time limit or a pre-emption does."""
        import psutil

        with suppress(OSError, psutil.Error):
            runner = psutil.Process(int((self.folder / f"{number}/pid").read_text()))
            for process in [runner, *runner.children(recursive=True)]:
                with suppress(psutil.Error):
                    process.kill()
        self._note_end(number, state)

    def sbatch(self, words):
        for number in itertools.count(1):
            with suppress(FileExistsError):
                (self.folder / str(number)).mkdir()
                break
        flags = {"name": "--job-name", "account": "-A", "partition": "-p", "minutes": "-t", "mb": "--mem"}
        flags |= {
            "gpus": "--gpus",
            "command": "--wrap",
            "folder": "-D",
            "log": "--output",
            "comment": "--comment",
        }
        job = {key: _value(words, flag) for key, flag in flags.items()}
        job |= {"id": number, "rule": job["comment"].removeprefix("rule_").partition("_wildcards_")[0]}
        (partial := self.folder / f"{number}/partial").write_text(json.dumps(job))
        partial.rename(partial.with_name("job.json"))
        with Path(job["log"].replace("%j", str(number))).open("w") as log:
            command = [sys.executable, "-IS", __file__, self.folder, "run", str(number)]
            subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )
        print(number)

    def run(self, words):
        (job,) = [job for job in self.jobs() if str(job["id"]) == words[0]]
        for slot in itertools.cycle([os.open(self.folder / f"slot-{each}", os.O_CREAT) for each in range(2)]):
            with suppress(BlockingIOError):
                fcntl.flock(slot, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            time.sleep(0.2)
        if self._state(job["id"]) in ALIVE:
            (self.folder / f"{job['id']}/pid").write_text(str(os.getpid()))
            environment = os.environ | {"SLURM_JOB_ID": words[0]}
            failed = subprocess.run(job["command"], shell=True, cwd=job["folder"], env=environment).returncode
            self._note_end(job["id"], "FAILED" if failed else "COMPLETED")

    def srun(self, words):
        command = [*itertools.dropwhile(lambda word: word.startswith("-"), words)]
        os.execvp(command[0], command)

    def squeue(self, words):
        for job in self.jobs():
            if _value(words, "--jobs") == str(job["id"]):
                print(job["state"])
            elif _value(words, "--name") == job["name"]:
                print(f"{job['id']}|{job['state']}|{job['comment']}")

    def sacct(self, words):
        """The plugin waits 10 s longer after each answer without news, so this one waits for news."""
        if not (name := _value(words, "--name")):
            return
        told, deadline = self.folder / f"told-{name}", time.monotonic() + 55
        while True:
            jobs = [job for job in self.jobs() if job["name"] == name]
            ended = str(sum(job["state"] not in ALIVE for job in jobs))
            is_news = ended != (told.read_text() if told.exists() else "0")
            if is_news or ended == str(len(jobs)) or time.monotonic() > deadline:
                break
            time.sleep(0.3)
        told.write_text(ended)
        print("\n".join(f"{job['id']}|{job['state']}" for job in jobs))

    def scancel(self, words):
        for number in filter(str.isdecimal, words):
            self._note_end(number, "CANCELLED")

    def sacctmgr(self, words):
        print("our-lab")

    def sinfo(self, words):
        print("PARTITION\ncpu*\ngpu")

    def scontrol(self, words):
        print("MinJobAge = 300 sec\nMaxArraySize = 1001")


if __name__ == "__main__":
    getattr(Cluster(sys.argv[1]), sys.argv[2])(sys.argv[3:])
