"""Runs the `hil` command as a user does."""

import io
import json
import os
import socket
import subprocess
import tempfile
import time
import tty
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import pytest

from hil.cli import main
from hil.processes import child_environment, python_module

PATIENCE_S = 240  # a cold compile on a loaded machine


@contextmanager
def started(*arguments, **options):
    process = subprocess.Popen(
        [*python_module("hil"), *map(str, arguments)],
        env=child_environment() | options.pop("env", {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def finished(process):
    out, err = process.communicate(timeout=PATIENCE_S)
    assert "Traceback" not in err, err
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def hil_command(*arguments, **options):
    with started(*arguments, **options) as process:
        return finished(process)


def hil_in_process(*arguments):
    """The same without a new interpreter, for a command whose signals and pipes are not under test."""
    out, err, argv = io.StringIO(), io.StringIO(), ["hil", *map(str, arguments)]
    with (
        patch("sys.argv", argv),
        patch("signal.signal"),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return subprocess.CompletedProcess(argv, ended.value.code or 0, out.getvalue(), err.getvalue())


def eventually(condition, patience_s=PATIENCE_S):
    deadline = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return result


def wait_until_flying(folder):
    summary = folder / "summary.json"
    eventually(lambda: summary.exists() and json.loads(summary.read_text())["simulated_s"] > 0)


def children_of(process):
    """The loop's processes, as {"truth": pid, "flight": pid}."""
    pids = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    return {Path(f"/proc/{pid}/cmdline").read_text().split("\0")[-2]: int(pid) for pid in pids}


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as finder:
        return f"tcp://127.0.0.1:{finder.getsockname()[1]}"


@contextmanager
def pseudo_terminal():
    """The descriptor of one end, and the path of the other."""
    ours, theirs = os.openpty()
    try:
        tty.setraw(theirs)
        yield ours, os.ttyname(theirs)
    finally:
        os.close(ours)
        os.close(theirs)


@contextmanager
def short_folder():
    """A socket's path is limited to 107 bytes, which pytest's own folders can pass."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(os.path.realpath(folder))
