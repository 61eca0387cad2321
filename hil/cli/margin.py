import re
import sys
from contextlib import redirect_stdout
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from hil.cli.options import JsonOption, ScenarioArgument, SetOption
from hil.cli.output import print_json, say, show, show_table
from hil.errors import FAILED, PASSED
from hil.files import require_replaceable


class Stress(StrEnum):
    delay = "delay"
    jitter = "jitter"
    loss = "loss"
    rate = "rate"


def command(
    scenario: ScenarioArgument,
    overrides: SetOption = None,
    only: Annotated[list[Stress] | None, Option(help="Find only this margin. Repeatable.")] = None,
    seeds: Annotated[int, Option(min=1, max=1000, metavar="N", help="From the scenario's seed upwards.")] = 3,
    out: Annotated[Path | None, Option(metavar="FILE", help="The page. By default margin-NAME.html.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Find the most delay, jitter and loss, and the lowest flight rate, at which the requirements hold."""
    from hil.api import load
    from hil.margin.account import HEAD, extent, remarks, rows
    from hil.margin.study import Study
    from hil.view.margin import write_margin_page
    from hil.view.page import GENERATOR

    with redirect_stdout(sys.stderr):  # What a user's law prints is not a result.
        loaded = load(scenario, overrides)
        for warning in loaded.warnings:
            say(f"Warning: {warning}")
        page = out or Path("margin-" + re.sub(r"[^\w.-]+", "-", loaded.name)[:80] + ".html")
        require_replaceable(page, GENERATOR.encode(), "an earlier page of adcs-hil")
        result = Study(loaded, seeds, say).run([one.value for one in only or Stress])
    verb = "Replaced" if page.exists() else "Wrote"
    write_margin_page(result, page)
    if as_json:
        print_json(result | {"page": str(page)})
    else:
        if result["margins"]:
            show_table([HEAD, *rows(result)])
            show()
        for remark in remarks(result):
            show(remark)
        show(f"{loaded.name}: {extent(result)}, in {result['wall_s']:.1f} s")
    say(f"{verb} {page}")
    raise Exit(PASSED if result["passed"] else FAILED)
