"""The flight software's side of `express`."""

from flightsw.core.kernel import Stage
from hil.link.plain_packets import bytes_of
from hil.link.raw_socket import RawSocket, claim
from hil.link.transport import Transport
from hil.loop.express import FlightLane, answer_frames, start_lane
from hil.loop.flight_port import FlightPort
from hil.native.linker import caller, link


class ExpressFlight:
    def __init__(self, port: FlightPort, transport: Transport, socket: RawSocket) -> None:
        self._port, self._transport, self._socket, self._own = port, transport, socket, FlightLane()
        start_lane(self._own.lane, socket, port.described)
        hook = port.program.entry(Stage(answer_frames, self._own))
        link(port.program)
        self._answer_frames = caller(hook)

    def receive(self) -> bytes | None:
        """Answers plain frames for a while. Returns a packet for the port to respond to, if one has come."""
        port, own = self._port, self._own
        own.frame, own.lane.work, own.last_frame = port.flight.frame, port.hook, port.last_frame  # A reset renews them.
        has_failed = self._answer_frames()
        if own.frames:
            port.note_flown(own.last_frame, bytes_of(self._socket.outgoing), own.frames)
        if has_failed:
            port.raise_failure()
        if own.has_diverged:
            raise port.divergence()
        left = claim(self._socket)
        return self._transport.admit(*left) if left else None
