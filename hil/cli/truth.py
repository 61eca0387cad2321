from typing import Annotated

from typer import Argument, Exit

from hil.cli import flying
from hil.cli.options import JsonOption, OutOption, ScenarioArgument, SetOption
from hil.link.transport import DEFAULT_BAUD, Endpoint


def command(
    scenario: ScenarioArgument,
    endpoint: Annotated[str, Argument(help=flying.EndpointHelp)],
    overrides: SetOption = None,
    clock: flying.ClockOption = None,
    speed: flying.SpeedOption = 1.0,
    bench: flying.BenchOption = None,
    arm: flying.ArmOption = False,
    watch: flying.WatchOption = False,
    out: OutOption = None,
    no_report: flying.NoReportOption = False,
    as_json: JsonOption = False,
    junit: flying.JunitOption = None,
    baud: flying.BaudOption = DEFAULT_BAUD,
    keys: flying.KeysOption = None,
    unprotected: flying.UnprotectedOption = False,
    wait: flying.WaitOption = None,
    low_cpu: flying.LowCpuOption = False,
    priority: flying.PriorityOption = False,
    cpus: flying.CpusOption = None,
) -> None:
    """Run the truth alone, for flight software that you start. It sets the clock and keeps the run folder."""
    from hil.loop.job import Job
    from hil.scenario.loading import resolve

    place = Endpoint(endpoint, baud, keys, unprotected)
    link, tuning = "zmq" if place.is_zmq else "serial", flying.tuning_from(low_cpu, priority, cpus)
    job = Job(
        resolve(scenario, overrides),
        link,
        flying.clock_from(clock, watch),
        speed,
        tuning,
        place,
        wait,
        is_watched=watch,
    )
    run = flying.fly_and_tell(flying.on_bench(job, bench, arm, clock), out, not no_report, as_json, junit)
    raise Exit(flying.exit_status(run.summary["status"], run.passed))
