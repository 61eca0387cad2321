"""An attachment that does all that a live page can: an input, run-time commands and a link fault."""

from groundsim.faults.timing import LinkFault
from groundsim.step import command
from hil.loop.attachment import Attachment
from hil.loop.job import Job
from hil.loop.runner import Listener, run_job


class Meddler(Attachment):
    period_s = 0.0005
    follows_frames = True

    def install(self, side):
        def cut_torque(value):
            """Undone by a command on the same tick, so its order against one shows in the digest."""
            packet = type(side.driver.commands)()
            packet.values[2] = value
            command(side.truth, packet)

        def add_fault(typed):
            injector.add("fault", LinkFault(**typed, at_s=side.truth.tick / side.truth.rate_hz))

        injector = side.allow_timing_faults() if self.options.get("fault") else None
        self.cut, self.add_fault = side.inputs.add(cut_torque), side.inputs.add_message(add_fault)
        self.uplink, self.orders = side.allow_commands(), list(self.options.get("orders", []))
        self.fault, self.flight_hz = self.options.get("fault"), side.scenario.plan.loop.flight_hz

    def open(self, side):
        if self.options.get("cuts"):
            self.cut(1e-3)

    def exchange(self, side):
        if self.options.get("cuts"):
            self.cut(1e-4 * (side.driver.frame % 3))
        if self.orders:
            self.uplink.send(self.orders.pop(0))
        elif self.fault:
            self.add_fault(self.fault)
            self.fault = None

    def close(self, warnings):
        return {"order_times_s": [frame / self.flight_hz for frame, _ in self.uplink.given]}


def meddled(scenario, out, link, clock="lockstep", speed=1.0, **options):
    job = Job(scenario, link, clock, speed, attachments={f"{__name__}:Meddler": options})
    return run_job(job, out, Listener())
