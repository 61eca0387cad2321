"""Flies cases in a process of their own, so that one that crashes or hangs costs only itself."""

import os
import queue
import subprocess
import sys
import tempfile
import threading
import traceback
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from hil.campaign.cases import Cases
from hil.campaign.results import Result, fly_case, unflown
from hil.processes import child_environment, how_it_ended, import_path, pipe_to_parent, python_module, received, send
from hil.scenario.files import named_files
from hil.scenario.scenario import Scenario


@dataclass(frozen=True)
class Parcel:
    """All that a worker on another host needs."""

    scenario: Scenario
    files: dict[str, bytes]


def parcel_of(scenario: Scenario) -> Parcel:
    names = {name for _, _, name, _ in named_files(scenario.document)}
    return Parcel(scenario, {name: Path(name).read_bytes() for name in names if Path(name).is_file()})


class Worker:
    """A handle on one such process. It starts a new one when the last has gone."""

    def __init__(self, parcel: Parcel) -> None:
        self.parcel = parcel
        self._process: subprocess.Popen[bytes] | None = None
        self._is_closed = False

    def fly(self, number: int) -> Result:
        process = self._process or self._start()
        cases = Cases(self.parcel.scenario)
        send(process.stdin, number)
        try:
            result: Result | None = self._answers.get(timeout=cases.plan.timeout_s)
            cause = ""
        except queue.Empty:
            result, cause = None, f"it ran past campaign.timeout_s = {cases.plan.timeout_s:g} s"
        if result is not None:
            return result
        self._end()
        return unflown(cases, number, "crashed", cause or f"its process {how_it_ended(process.returncode)}")

    def close(self) -> None:
        self._is_closed = True
        self._end()

    def _start(self) -> "subprocess.Popen[bytes]":
        if self._is_closed:
            raise RuntimeError("the campaign is over")
        self._process = process = subprocess.Popen(
            python_module("hil.campaign.worker"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=child_environment(),
            start_new_session=True,
        )
        self._answers: queue.SimpleQueue[Result | None] = queue.SimpleQueue()
        threading.Thread(target=_pass_on, args=(process.stdout, self._answers), daemon=True).start()
        send(process.stdin, (self.parcel, import_path()))
        return process

    def _end(self) -> None:
        process, self._process = self._process, None
        if process and process.stdin:
            with suppress(OSError):
                process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(1.0)
            process.kill()
            process.wait()


def _pass_on(pipe: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    for message in received(pipe):
        messages.put(message)


def _unpack(parcel: Parcel, folder: Path) -> Scenario:
    """Where this host has the very same file, that one is used, so that a law can import its neighbours."""
    document = deepcopy(parcel.scenario.document)
    for index, (table, key, name, ending) in enumerate(named_files(document)):
        content = parcel.files.get(name)
        if content is not None and not (Path(name).is_file() and Path(name).read_bytes() == content):
            (copy := folder / f"{index}_{Path(name).name}").write_bytes(content)
            table[key] = f"{copy}{ending}"
    return Scenario(parcel.scenario.name, document, parcel.scenario.origins)


def _serve(requests: "queue.SimpleQueue[Any]", answers: IO[bytes], folder: Path) -> None:
    parcel, parents_path = requests.get()
    sys.path += [entry for entry in parents_path if entry not in sys.path]
    cases = Cases(_unpack(parcel, folder))
    while (number := requests.get()) is not None:
        try:
            result = fly_case(cases, number)
        except BaseException:
            result = unflown(cases, number, "crashed", traceback.format_exc(-2))
        send(answers, result)


def main() -> None:
    """It ends as soon as its input closes, even in the middle of a case."""
    answers = pipe_to_parent()
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    with tempfile.TemporaryDirectory(prefix="hil-") as folder:
        threading.Thread(target=_serve, args=(requests, answers, Path(folder)), daemon=True).start()
        _pass_on(sys.stdin.buffer, requests)
    os._exit(0)


if __name__ == "__main__":
    main()
