"""What carries packets, and which one an endpoint names."""

import ipaddress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from hil.errors import BadInput

if TYPE_CHECKING:
    from hil.link.raw_socket import RawSocket

RECEIVE_S = 0.1
DEFAULT_BAUD = 115200


class Transport:
    """Nothing here waits for the other side to read. A transport that is gone raises RunBroke."""

    garbage = 0
    oversized = 0
    # On a byte stream: bits a second, if they are limited, and that the truth has to call until it is answered.
    baud: int | None = None
    needs_call = False

    def send(self, packet: bytes) -> None:
        raise NotImplementedError

    def send_damaged(self, packet: bytes) -> None:
        """So that the other side has to drop it. A message has no checksum to spoil, so it is cut short."""
        self.send(packet[:-1])

    def poll(self) -> bytes | None:
        """A packet, if one has come."""
        raise NotImplementedError

    def wait(self, timeout_s: float) -> None:
        """Sleep until a packet may have come. Call it only after `poll` gave None."""
        raise NotImplementedError

    def receive(self) -> bytes | None:
        """A packet, or None after at most RECEIVE_S."""
        if (packet := self.poll()) is None:
            self.wait(RECEIVE_S)
            return self.poll()
        return packet

    def raw_socket(self) -> "RawSocket | None":
        """The same link for kernels to use, if they can. Call it after `adopt_sender`."""
        return None

    def admit(self, sender: bytes, packet: bytes) -> bytes | None:
        """What `receive` would make of a message that a kernel has just received and declined."""
        raise NotImplementedError

    def adopt_sender(self) -> None:
        """From now on, listen only to whoever sent the last packet."""

    def is_connected(self) -> bool:
        """Raises BadInput if it is known why the other side cannot be reached."""
        return True

    def close(self) -> None:
        pass


@dataclass(frozen=True)
class Endpoint:
    address: str
    baud: int | None = DEFAULT_BAUD
    keys: Path | None = None
    unprotected: bool = False

    @property
    def is_zmq(self) -> bool:
        return self.address.startswith(("tcp://", "ipc://"))

    def check(self) -> None:
        if self.keys and not self.is_zmq:
            raise BadInput(f"{self.address}: --keys protects only tcp:// and ipc:// endpoints")
        if self.keys and self.unprotected:
            raise BadInput("--keys and --unprotected contradict each other; give one of them")
        if not (self._is_local() or self.keys or self.unprotected):
            remedy = "Give both sides --keys DIR, made by `hil keys DIR`; or" if self.is_zmq else "To go on anyway,"
            raise BadInput(
                f"{self.address}: is not a loopback address or a private path, so others could command the "
                f"spacecraft. {remedy} say --unprotected"
            )

    def open(self, is_truth: bool) -> Transport:
        self.check()
        if self.is_zmq:
            from hil.link.zeromq import FlightSocket, TruthSocket

            return TruthSocket(self) if is_truth else FlightSocket(self)
        from hil.link.serial_line import open_line

        return open_line(self)

    def _is_local(self) -> bool:
        scheme, separator, rest = self.address.partition("://")
        scheme = scheme.lower()
        if scheme == "ipc":
            return not rest.startswith("@")  # An abstract socket has no permissions.
        if not separator or scheme not in ("tcp", "socket", "rfc2217"):
            return True
        try:
            parts = urlsplit(self.address)
            if not parts.port or not parts.hostname or "@" in rest or ";" in rest:
                raise ValueError
        except ValueError:
            raise BadInput(f"{self.address}: needs a host and a port, as in {scheme}://127.0.0.1:5555") from None
        try:
            return parts.hostname == "localhost" or ipaddress.ip_address(parts.hostname).is_loopback
        except ValueError:
            return False
