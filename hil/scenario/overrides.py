"""Turns `--set KEY=VALUE` into a layer for `inherit`."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from copy import deepcopy
from pathlib import PurePath
from typing import Any

from flightsw.core.table import BadKey
from hil.errors import BadInput
from hil.scenario.layers import Document, value_at
from hil.scenario.settings import Settings
from hil.scenario.shape import table_at

Overrides = Mapping[str, Any] | Iterable[str]
_MAX_DEPTH = 16


def parse(overrides: Overrides) -> dict[str, Any]:
    """From a mapping of dotted keys, or from KEY=VALUE texts. A value that is one bare word is text."""
    if isinstance(overrides, Mapping):
        return {key: plain(value) for key, value in overrides.items()}
    parsed: dict[str, Any] = {}
    for text in [overrides] if isinstance(overrides, str) else overrides:
        key, equals, typed = (part.strip() for part in text.partition("="))
        if not key or not equals:
            raise BadInput(f"--set {text}: must be KEY=VALUE, such as duration_s=60")
        try:
            (value,) = tomllib.loads(f"value = {typed}").values()
        except (ValueError, RecursionError):
            if not re.fullmatch(r"[^\[\]{}\"',=\n]+", typed):
                raise BadInput(f"--set: {key}: {typed!r:.60} is not a TOML value") from None
            value = typed
        both_unset = key == "unset" and isinstance(value, list) and isinstance(parsed.get(key), list)
        earlier = parsed.pop(key, None)  # so that the key given last is applied last
        parsed[key] = earlier + value if both_unset else value if "[" in key else _merged(earlier, value)
    return parsed


def _merged(earlier: Any, later: Any) -> Any:
    """A table given later adds to what was given before it, as it does to what is inherited."""
    if not (isinstance(earlier, dict) and isinstance(later, dict)):
        return later
    return earlier | {key: _merged(earlier.get(key), value) for key, value in later.items()}


def plain(value: Any) -> Any:
    """In TOML's types, from whatever Python code is likely to pass."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, PurePath) else value


def split_key(key: str) -> list[str]:
    return re.sub(r"\[(\d+)\]", r".\1", key).split(".")


def as_layer(overrides: Mapping[str, Any], base: Document) -> Document:
    """A key may index a list, as in `faults[0].value`. The layer then holds the whole list, with that item changed."""
    layer: Document = {}
    for key, value in overrides.items():
        parts = split_key(key)
        if not all(parts) or len(parts) > _MAX_DEPTH:
            raise BadKey(key, "is not a dotted key, such as loop.flight_hz")
        if value is None:
            raise BadKey(key, 'has no value. To remove a key, set unset = ["the.key"]')
        node: Any = layer
        path: list[str | int] = []
        for depth, part in enumerate(parts, 1):
            path.append(place := _place(node, part, key))
            if depth == len(parts):
                if any(isinstance(step, int) for step in path[:-1]) and (table := table_at(Settings, layer, path[:-1])):
                    for rival in table.rivals(part):
                        node.pop(rival, None)
                is_in_list = any(isinstance(step, int) for step in path)
                node[place] = deepcopy(value if is_in_list else _merged(node.get(place), value))
            elif isinstance(node, dict) and place not in node:
                inherited = value_at(base, tuple(parts[:depth]))
                if inherited is None and parts[0] == "truth":
                    inherited = value_at(base, tuple(parts[1:depth]))
                if inherited is None and f"{part}[{parts[depth]}]" in key:
                    raise BadKey(key, f"is an item of {part}, which the scenario does not set. Give the whole list")
                if isinstance(inherited, list) and _is_unset(parts[:depth], overrides.get("unset")):
                    raise BadKey(key, f"is an item of {part}, which unset removes. Give the whole list")
                node[place] = deepcopy(inherited) if isinstance(inherited, list) else {}
            node = node[place]
    return layer


def _is_unset(parts: list[str], removals: Any) -> bool:
    return isinstance(removals, list) and any(".".join(parts[: end + 1]) in removals for end in range(len(parts)))


def _place(node: Any, part: str, key: str) -> str | int:
    if isinstance(node, dict):
        return part
    if not isinstance(node, list):
        raise BadKey(key, "goes inside something that is not a table or a list")
    if not (part.isascii() and part.isdigit() and len(part) < 9 and int(part) < len(node)):
        raise BadKey(key, f"goes inside a list of {len(node)} items, which takes an index from [0]")
    return int(part)
