"""Finds scenario files, and the files that they name."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hil.errors import BadInput
from hil.processes import SOURCE_ROOT
from hil.scenario.reading import read_text

_IN_WHEEL = SOURCE_ROOT / "hil" / "configs"
SHIPPED = _IN_WHEEL if _IN_WHEEL.is_dir() else SOURCE_ROOT / "configs"


def shipped_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SHIPPED.glob("*.toml"), key=lambda path: path.stem)}


def find_scenario(name: str, folder: Path = Path()) -> Path:
    """A file wins over a shipped name. A run folder stands for the scenario in it."""
    path, shipped = folder / os.path.expanduser(name), shipped_scenarios()  # noqa: PTH111
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        return path
    if name in shipped:
        return shipped[name]
    if os.path.exists(path):  # noqa: PTH110
        return path / "scenario.toml" if (path / "scenario.toml").is_file() else path
    from hil.scenario.explain import suggestion

    raise BadInput(f"{name}: there is no such file, and no shipped scenario. {suggestion(Path(name).stem, shipped)}")


def named_files(node: Any) -> Iterator[tuple[dict[str, Any], str, str, str]]:
    """Each law's source and stored design in a document: its table, its key, the file, and what follows the file."""
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from named_files(child)
    if not isinstance(node, dict):
        return
    source, _, class_name = str(node.get("law", "")).rpartition(":")
    if source.endswith(".py"):
        yield node, "law", source, f":{class_name}"
    elif not source and isinstance(node.get("design"), str):
        yield node, "design", node["design"], ""


def edited_files(document: Any, run_folder: Path) -> Iterator[tuple[Path, Path]]:
    """Each named file that differs from the run's own copy of it, with that copy."""
    for _, _, name, _ in named_files(document):
        path, copy = Path(name), run_folder / Path(name).name
        if path.is_file() and copy.is_file() and path.read_bytes() != copy.read_bytes():
            yield path, copy


def anchor_paths(document: dict[str, Any], folder: Path) -> None:
    """Paths are relative to the file that holds them. A TLE file is read in, so that the document stands alone."""
    for table, key, name, ending in named_files(document):
        path, beside = folder / name, folder / Path(name).name
        # A run folder keeps a copy of each named file, for when the original has gone.
        found = beside if not os.path.exists(path) and os.path.isfile(beside) else path  # noqa: PTH110, PTH113
        table[key] = f"{os.path.abspath(found)}{ending}"  # noqa: PTH100
    truth = document.get("truth")
    for orbit in (document.get("orbit"), truth.get("orbit") if isinstance(truth, dict) else None):
        tle = orbit.get("tle") if isinstance(orbit, dict) else None
        if isinstance(orbit, dict) and isinstance(tle, str) and "\n" not in tle and not tle.startswith("1 "):
            try:
                orbit["tle"] = read_text(folder / tle).encode("utf-8", "replace").decode()
            except BadInput as error:
                raise ValueError(str(error)) from None
