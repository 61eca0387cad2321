"""Makes a run folder and writes into it."""

import json
import re
import shutil
import time
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import tomli_w

from hil.design.prepare import keep_designs
from hil.errors import BadInput
from hil.record.arrow import StreamFile
from hil.record.recorder import Rows
from hil.record.run import SCENARIO_FILE, SUMMARY_FILE
from hil.scenario.files import named_files
from hil.scenario.scenario import Scenario

# Given up when the disk is full, so that the summary can still say so.
_SPARE_FILE, _SPARE_BYTES = ".spare", 1 << 16


def new_folder(out: Path | None, name: str) -> Path:
    """`out` if it is new or empty; by default runs/NAME-DATE-TIME."""
    try:
        if out is None:
            stem = re.sub(r"[^\w.-]+", "-", name)[:80] + time.strftime("-%Y%m%d-%H%M%S")
            Path("runs").mkdir(exist_ok=True)
            for attempt in count(1):
                with suppress(FileExistsError):
                    (out := Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")).mkdir()
                    return out
        assert out is not None
        refuse_used(out)
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"{out or 'runs'}: cannot be made: {error.strerror}. Choose another folder with --out") from None
    return out


def refuse_used(out: Path | None) -> None:
    with suppress(OSError):
        if out and out.exists() and (not out.is_dir() or any(out.iterdir())):
            raise BadInput(f"{out}: already exists, and is never overwritten. Choose another folder with --out")


class RunFolder:
    """A sink for the recorder. Its methods raise OSError when the disk fails."""

    def __init__(self, scenario: Scenario, out: Path | None, files: dict[str, str] | None = None) -> None:
        self._existed = out is not None and out.exists()
        self.path = new_folder(out, scenario.name).absolute()  # A law in this process may change the working folder.
        self._files: dict[str, StreamFile] = {}
        try:
            # Exclusive, so that of two runs given one empty folder, only one takes it.
            with (self.path / SCENARIO_FILE).open("xb") as file:
                tomli_w.dump(keep_designs(scenario, self.path), file, multiline_strings=True)
            for _, key, name, _ in named_files(scenario.document):
                if key == "law" and Path(name).is_file():
                    shutil.copyfile(name, self.path / Path(name).name)
            for name, text in (files or {}).items():
                (self.path / name).write_text(text, encoding="utf-8")
            (self.path / _SPARE_FILE).write_bytes(bytes(_SPARE_BYTES))
        except OSError as error:
            if not isinstance(error, FileExistsError):
                self.discard()
            raise BadInput(f"{self.path}: cannot be written: {error.strerror}") from None

    def write(self, stream: str, columns: list[str], rows: Rows) -> None:
        if stream not in self._files:
            self._files[stream] = StreamFile(self.path / f"{stream}.arrow", columns)
        if len(rows):
            self._files[stream].write(rows)

    def write_summary(self, summary: dict[str, Any]) -> None:
        draft = self.path / f".{SUMMARY_FILE}"
        try:
            draft.write_text(json.dumps(summary, indent=1, allow_nan=False) + "\n", encoding="utf-8")
            draft.replace(self.path / SUMMARY_FILE)
        finally:
            draft.unlink(missing_ok=True)

    def close(self) -> None:
        (self.path / _SPARE_FILE).unlink(missing_ok=True)
        for file in self._files.values():
            with suppress(OSError):  # The end mark is optional.
                file.close()

    def discard(self) -> None:
        """For a run that was refused before its first tick. The folder was empty, so all in it is ours."""
        with suppress(OSError):
            self.close()
            for path in self.path.iterdir():
                path.unlink()
            if not self._existed:
                self.path.rmdir()
