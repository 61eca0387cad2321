import sys
from contextlib import redirect_stdout
from dataclasses import replace
from typing import Annotated

from typer import Argument, Exit

from hil.cli import flying
from hil.cli.options import JsonOption, ScenarioArgument, SetOption
from hil.cli.output import print_json, say, show
from hil.link.transport import DEFAULT_BAUD, Endpoint


def command(
    scenario: ScenarioArgument,
    endpoint: Annotated[str, Argument(help=flying.EndpointHelp)],
    overrides: SetOption = None,
    as_json: JsonOption = False,
    baud: flying.BaudOption = DEFAULT_BAUD,
    keys: flying.KeysOption = None,
    unprotected: flying.UnprotectedOption = False,
    wait: flying.WaitOption = None,
    low_cpu: flying.LowCpuOption = False,
    priority: flying.PriorityOption = False,
    cpus: flying.CpusOption = None,
) -> None:
    """Run the flight software alone, against `hil truth`. Either may start first."""
    from hil.api import load
    from hil.design.prepare import prepare
    from hil.loop.flight_host import host_flight
    from hil.loop.job import Job
    from hil.loop.placement import place

    other_side, tuning = Endpoint(endpoint, baud, keys, unprotected), flying.tuning_from(low_cpu, priority, cpus)
    other_side.check()
    with redirect_stdout(sys.stderr):  # What a user's law prints is not a result.
        job = Job(load(scenario, overrides), tuning=place(tuning, False), endpoint=other_side, patience_s=wait)
        job = replace(job, design=prepare(job.scenario, say))
        say(f"Waiting for the truth on {endpoint}")
        ending = host_flight(job, say)
    for warning in ending.warnings:
        say(f"Warning: {warning}")
    figures = ending.extras["timing"]["flight"]
    if ending.message:
        say(f"{ending.status}: {ending.message}")
    if as_json:
        print_json({"status": ending.status, "message": ending.message, **figures})
    else:
        show(f"{ending.status}: {figures['frames']} frames flown. The truth has the verdict.")
    raise Exit(flying.exit_status(ending.status, passed=True))
