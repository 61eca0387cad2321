import sys
from contextlib import redirect_stdout
from typing import Annotated, Any

from typer import Argument, Option

from hil.cli import flying
from hil.cli.options import JsonOption, SetOption
from hil.cli.output import print_json, say, show
from hil.errors import BadInput
from hil.link.transport import DEFAULT_BAUD, Endpoint

_DEFAULT_SCENARIO, _DEFAULT_HZ = "cubesat-faults", 100.0


def command(
    scenario: Annotated[str | None, Argument(metavar="[SCENARIO]", help=f"By default {_DEFAULT_SCENARIO}.")] = None,
    rate_hz: Annotated[float | None, Option(metavar="N", help="By default 100, or the given scenario's.")] = None,
    link: Annotated[
        str, Option(metavar="L", help="zmq, serial or direct; or the endpoint of flight software that you start.")
    ] = "zmq",
    seconds: Annotated[float, Option(metavar="S", help="For the real loop, and as much for the bare one.")] = 10.0,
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
    """Measure which loop rate this host and link hold, and why."""
    from hil.analysis.host_timing import at_rate, time_host
    from hil.loop.job import LINKS, Job
    from hil.scenario.loading import resolve

    if rate_hz is not None and not 0.01 <= rate_hz <= 1e5:
        raise BadInput(f"--rate-hz: must be from 0.01 to 100000; got {rate_hz:g}")
    endpoint = None if link in LINKS else Endpoint(link, baud, keys, unprotected)
    if endpoint and link.isalpha():
        raise BadInput(f"--link: {link!r} is unknown. Choose from {', '.join(LINKS)}, or give an endpoint")
    if not endpoint and (baud != DEFAULT_BAUD or keys or unprotected or wait is not None):
        raise BadInput(f"--baud, --keys, --unprotected and --wait need an endpoint as --link; {link} uses none of them")
    flown = resolve(scenario or _DEFAULT_SCENARIO, overrides)
    # Flight software that the user starts has its scenario's rate, and must not be surprised by another.
    if rate_hz or not (scenario or endpoint or any("flight_hz" in change for change in overrides or ())):
        flown = at_rate(flown, rate_hz or _DEFAULT_HZ)
    if endpoint:
        link = "zmq" if endpoint.is_zmq else "serial"
        endpoint.check()
        say(f"The flight software must fly {flown.name} at loop.flight_hz = {flown.settings.loop.flight_hz:g}")
    job = Job(flown, link, "realtime", 1.0, flying.tuning_from(low_cpu, priority, cpus), endpoint, wait)
    with redirect_stdout(sys.stderr):
        found = time_host(job, seconds, say)
    (print_json if as_json else _show)(found)


def _show(found: dict[str, Any]) -> None:
    from hil.analysis.timing import DURATIONS
    from hil.cli.verdict import show_spreads

    spreads = {name: found["loop"][name] for name in DURATIONS}
    spreads["bare loop's lateness"] = found["bare"]["release_lateness_us"]
    show_spreads(f"{found['rate_hz']:g} Hz over {found['link']}, us", spreads)
    show()
    for line in (*found["findings"], *found["warnings"], *(f"- {advice}" for advice in found["advice"])):
        show(line)
