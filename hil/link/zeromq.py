"""ZeroMQ: the truth binds a ROUTER, and the flight software connects a DEALER. One message is one packet."""

import os
import select
import socket
import stat
from contextlib import suppress
from pathlib import Path
from typing import Any

import zmq
from zmq.utils.monitor import recv_monitor_message

from hil.errors import BadInput
from hil.link import keys
from hil.link.codec import HELLO, BadPacket, decode, encode_refusal
from hil.link.raw_socket import RawSocket, open_raw
from hil.link.transport import RECEIVE_S, Endpoint, Transport

# Plain ints and the backend's own methods: pyzmq's enums and wrappers cost more than a frame's physics.
_EVENTS, _READABLE, _HAS_MORE = int(zmq.EVENTS), int(zmq.POLLIN), int(zmq.RCVMORE)
_NO_WAIT, _FIRST_PART = int(zmq.DONTWAIT), int(zmq.DONTWAIT | zmq.SNDMORE)
_DISCONNECT_ABOVE_BYTES = 1 << 22
_LINGER_MS = 500


class _Socket(Transport):
    def __init__(self, kind: int, endpoint: Endpoint) -> None:
        self._address = endpoint.address.replace("tcp://localhost:", "tcp://127.0.0.1:")
        self._context = zmq.Context()
        self._socket = self._context.socket(kind)
        self._socket.setsockopt(zmq.LINGER, 0)
        self._socket.setsockopt(zmq.RCVTIMEO, round(1000 * RECEIVE_S))
        self._socket.setsockopt(zmq.MAXMSGSIZE, _DISCONNECT_ABOVE_BYTES)
        self._socket.setsockopt(zmq.IPV6, "[" in self._address)
        backend: Any = super(zmq.Socket, self._socket)
        self._send, self._recv, self._get = backend.send, backend.recv, backend.get
        self._signals = [self._get(zmq.FD)]
        self._linger_ms = 0

    def poll(self) -> bytes | None:
        return self.receive() if self._get(_EVENTS) & _READABLE else None

    def wait(self, timeout_s: float) -> None:
        select.select(self._signals, (), (), timeout_s)  # ZeroMQ's own poll counts in whole milliseconds.

    def adopt_sender(self) -> None:
        self._linger_ms = _LINGER_MS

    def close(self) -> None:
        self._context.destroy(self._linger_ms)

    def _drop_further_parts(self) -> None:
        self.garbage += 1
        while self._get(_HAS_MORE):
            self._recv()

    def _refuse_address(self, action: str, error: zmq.ZMQError) -> BadInput:
        self.close()
        return BadInput(f"{self._address}: cannot {action}: {error.strerror}")


class TruthSocket(_Socket):
    def __init__(self, endpoint: Endpoint) -> None:
        self._path = Path(endpoint.address[6:]) if endpoint.address.startswith("ipc://") else None
        if endpoint.address.startswith("ipc://@"):
            self._path = None
        if self._path:
            _refuse_taken(self._path)
        lock = keys.Lock(endpoint.keys) if endpoint.keys else None
        self._lock = lock
        super().__init__(zmq.ROUTER, endpoint)
        self._sender: bytes = b""
        self._is_adopted = False
        if lock:
            lock.fit(self._context, self._socket)
        # A socket file is made with the umask's permissions, and changing them later would leave a gap.
        umask = os.umask(0o077)
        try:
            self._socket.bind(self._address)
        except zmq.ZMQError as error:
            self._path = None
            raise self._refuse_address("listen there", error) from None
        finally:
            os.umask(umask)

    def send(self, packet: bytes) -> None:
        if self._sender:
            self._send(self._sender, _FIRST_PART)
            self._send(packet, _NO_WAIT)

    def receive(self) -> bytes | None:
        try:
            sender: bytes = self._recv()
        except zmq.Again:
            return None
        return self.admit(sender, self._recv())

    def raw_socket(self) -> RawSocket | None:
        return open_raw(self._socket, self._sender)

    def admit(self, sender: bytes, packet: bytes) -> bytes | None:
        if self._get(_HAS_MORE):
            self._drop_further_parts()
            return None
        if sender != self._sender:
            if self._is_adopted:
                self._turn_away(sender, packet)
                return None
            self._sender = sender
        return packet

    def adopt_sender(self) -> None:
        super().adopt_sender()
        self._is_adopted = True

    def close(self) -> None:
        if self._lock:
            self._lock.remove()
        self._linger_ms = _LINGER_MS if self._sender else 0  # so that a refusal gets out
        super().close()
        if self._path:
            self._path.unlink(missing_ok=True)

    def _turn_away(self, stranger: bytes, packet: bytes) -> None:
        self.garbage += 1
        with suppress(BadPacket):
            if decode(packet)[1] == HELLO:
                self._send(stranger, _FIRST_PART)
                self._send(encode_refusal("this truth already has its flight software"), _NO_WAIT)


class FlightSocket(_Socket):
    def __init__(self, endpoint: Endpoint) -> None:
        options = keys.flight_options(endpoint.keys) if endpoint.keys else {}
        super().__init__(zmq.DEALER, endpoint)
        for option, value in {zmq.RECONNECT_IVL: 20, **options}.items():
            self._socket.setsockopt(option, value)
        failures = zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
        failures |= zmq.EVENT_HANDSHAKE_FAILED_AUTH
        self._monitor = self._socket.get_monitor_socket(failures | zmq.EVENT_HANDSHAKE_SUCCEEDED)
        self._failures, self._has_connected = 0, False
        try:
            self._socket.connect(self._address)
        except zmq.ZMQError as error:
            raise self._refuse_address("connect there", error) from None

    def send(self, packet: bytes) -> None:
        try:  # noqa: SIM105 (suppress costs a microsecond a frame)
            self._send(packet, _NO_WAIT)
        except zmq.Again:
            pass

    def receive(self) -> bytes | None:
        try:
            packet: bytes = self._recv()
        except zmq.Again:
            return None
        return self.admit(b"", packet)

    def raw_socket(self) -> RawSocket | None:
        return open_raw(self._socket, b"")

    def admit(self, sender: bytes, packet: bytes) -> bytes | None:
        if self._get(_HAS_MORE):
            self._drop_further_parts()
            return None
        return packet

    def is_connected(self) -> bool:
        """ZMQ_IMMEDIATE would also keep greetings from piling up, but it drops the truth's last packet as it closes."""
        while self._monitor.poll(0):
            event = recv_monitor_message(self._monitor)["event"]
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self._has_connected = True
            else:  # One failure without detail may be a truth that was just closing.
                self._failures += 1 if event == zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL else 3
        if self._failures >= 3:
            cause = "Either it is no truth, or the two sides were not given the same --keys"
            raise BadInput(f"{self._address}: the other side refuses the connection. {cause}")
        return self._has_connected


def _refuse_taken(path: Path) -> None:
    """ZeroMQ would delete whatever is at the path: a user's file, or another truth's socket."""
    try:
        mode = path.lstat().st_mode
    except OSError:
        return
    if not stat.S_ISSOCK(mode):
        raise BadInput(f"ipc://{path}: a file of that name exists. Choose another path")
    with socket.socket(socket.AF_UNIX) as probe:
        probe.settimeout(1.0)
        with suppress(ConnectionRefusedError, FileNotFoundError):
            with suppress(PermissionError, TimeoutError, BlockingIOError):
                probe.connect(str(path))
            raise BadInput(f"ipc://{path}: another process is listening there. Choose another path")
