"""Packets over a byte stream: a serial port, a pyserial URL, or our end of a pseudo-terminal."""

import errno
import os
import select
import time
from collections import deque
from contextlib import suppress
from typing import Any

import serial

from hil.errors import BadInput, RunBroke
from hil.link.framing import MAX_PACKET_BYTES, Deframer, frame
from hil.link.transport import DEFAULT_BAUD, Endpoint, Transport

_READ_BYTES = 65536
_DRAIN_S = 0.5
_CAUSES = {
    errno.ENOENT: "there is no such port. Is it plugged in? An endpoint is tcp://, ipc://, a port or a pyserial URL",
    errno.EACCES: "permission is denied. On Linux, join the group that owns the port, usually dialout",
    errno.EBUSY: "another program has the port open",
    errno.EAGAIN: "another program has the port open",
}


class _Line(Transport):
    needs_call = True

    def __init__(self, name: str) -> None:
        self._name, self._deframer = name, Deframer()
        self._packets: deque[bytes] = deque()

    def send(self, packet: bytes) -> None:
        self._send_bytes(frame(packet))

    def send_damaged(self, packet: bytes) -> None:
        framed = bytearray(frame(packet))
        framed[len(framed) // 2] ^= 1
        self._send_bytes(bytes(framed))

    def poll(self) -> bytes | None:
        if not self._packets and (data := self._read()):
            self._packets.extend(self._deframer.feed(data))
            self.garbage, self.oversized = self._deframer.corrupt, self._deframer.oversized
        return self._packets.popleft() if self._packets else None

    def _send_bytes(self, data: bytes) -> None:
        raise NotImplementedError

    def _read(self) -> bytes:
        raise NotImplementedError

    def _gone(self, cause: object) -> RunBroke:
        return RunBroke("link-lost", f"{self._name}: the line was unplugged or closed ({cause})")


class DescriptorLine(_Line):
    """Reads and writes the descriptor itself, which unlike pyserial's write never waits."""

    def __init__(self, name: str, descriptor: int, port: Any = None) -> None:
        super().__init__(name)
        self._descriptor, self._port, self._unsent = descriptor, port, b""
        self._watched = (descriptor,)
        os.set_blocking(descriptor, False)

    def _send_bytes(self, data: bytes) -> None:
        if len(self._unsent) < MAX_PACKET_BYTES:  # Past that nobody is reading, and the time-out will say so.
            self._unsent += data
        self._write()

    def wait(self, timeout_s: float) -> None:
        select.select(self._watched, self._watched if self._unsent else (), (), timeout_s)

    def close(self) -> None:
        deadline_s = time.monotonic() + _DRAIN_S
        with suppress(RunBroke):
            while self._unsent and time.monotonic() < deadline_s:
                select.select((), self._watched, (), _DRAIN_S)
                self._write()
        if self._port:
            self._port.close()

    def _write(self) -> None:
        try:
            self._unsent = self._unsent[os.write(self._descriptor, self._unsent) :]
        except BlockingIOError:
            pass
        except OSError as error:
            raise self._gone(error.strerror) from None

    def _read(self) -> bytes:
        if self._unsent:
            self._write()
        if not select.select(self._watched, (), (), 0)[0]:
            return b""
        try:
            data = os.read(self._descriptor, _READ_BYTES)
        except BlockingIOError:
            return b""
        except OSError as error:
            raise self._gone(error.strerror) from None
        if not data:
            raise self._gone("end of file")
        return data


class PyserialLine(_Line):
    """For URLs, and for systems without descriptors."""

    def __init__(self, name: str, port: Any) -> None:
        super().__init__(name)
        self._port = port

    def _send_bytes(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except serial.SerialTimeoutException:
            pass
        except OSError as error:
            raise self._gone(error) from None

    def wait(self, timeout_s: float) -> None:
        time.sleep(min(timeout_s, 2e-4))

    def close(self) -> None:
        self._port.close()

    def _read(self) -> bytes:
        try:
            return bytes(self._port.read(_READ_BYTES))
        except OSError as error:
            raise self._gone(error) from None


def open_line(endpoint: Endpoint) -> Transport:
    name = endpoint.address
    try:
        port = serial.serial_for_url(name, endpoint.baud or DEFAULT_BAUD, timeout=0, exclusive=True, do_not_open=True)
        if not name.lower().startswith("rfc2217://"):
            port.write_timeout = _DRAIN_S
        port.open()
    except (OSError, ValueError, OverflowError) as error:
        raise BadInput(f"{name}: cannot be opened: {_CAUSES.get(getattr(error, 'errno', 0), error)}") from None
    line: Transport
    if os.name == "posix" and type(port) is serial.Serial:
        with suppress(ValueError, OSError, NotImplementedError):  # USB adapters otherwise hold short replies for 16 ms.
            port.set_low_latency_mode(True)
        line = DescriptorLine(name, port.fileno(), port)
    else:
        line = PyserialLine(name, port)
    line.baud = None if name.lower().startswith("socket://") else endpoint.baud
    return line
