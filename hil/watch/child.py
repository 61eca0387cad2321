"""The page of `--watch`, in a process of its own. It leaves when its standard input closes and the run has ended."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from hil.errors import BadInput
from hil.processes import child_environment, pipe_to_parent, python_module
from hil.watch.place import Place, stand_aside
from hil.watch.registry import find

_LEAVES_WITHIN_S = 20.0


class PageProcess:
    def __init__(self, notify: Callable[[str], None]) -> None:
        self._notify = notify
        self._process: subprocess.Popen[bytes] | None = None

    def start(self, folder: Path) -> None:
        """Returns once the page is served, so that none of the run is missed. Raises BadInput if it cannot be."""
        # In a process group of its own, so that after Ctrl-C it can still show how the run ended.
        self._process = process = subprocess.Popen(
            [*python_module("hil.watch.child"), str(folder)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=child_environment(),
            process_group=0,
        )
        assert process.stdout
        with process.stdout:
            said = os.fsdecode(process.stdout.read()).strip()
        if not said.startswith("Live page"):
            raise BadInput(f"--watch: {said or 'the page could not be started'}")
        self._notify(said)

    def wait(self) -> None:
        if self._process:
            self._process.wait()

    def close(self) -> None:
        if process := self._process:
            assert process.stdin
            process.stdin.close()
            with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
                process.wait(_LEAVES_WITHIN_S)
            process.kill()
            process.wait()


def main() -> None:
    parent, is_dismissed = pipe_to_parent(), threading.Event()

    def tell_parent(text: str) -> None:
        with parent:
            parent.write(os.fsencode(text))

    def await_dismissal() -> None:
        os.read(0, 1)
        is_dismissed.set()

    try:
        folder = Path(sys.argv[1])
        if (entry := find(folder)) is None:
            raise BadInput("the run could not be listed for watchers. Is the memory file system full?")
        stand_aside(entry)
        threading.Thread(target=await_dismissal, daemon=True).start()
        from hil.watch.session import serve

        serve(folder, entry, Place(), tell_parent, is_dismissed.is_set)
    except BadInput as error:
        tell_parent(str(error))


if __name__ == "__main__":
    main()
