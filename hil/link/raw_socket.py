"""A pyzmq socket for kernels, which call libzmq themselves."""

import ctypes
import sys
from typing import Annotated, Any

from flightsw.core.kernel import call_c, kernel
from flightsw.core.structs import Array, Byte, Struct, fill
from hil.link.plain_packets import Message, bytes_of

_MAX_IDENTITY = 255
# From zmq.h.
_DONTWAIT, _SNDMORE, _RCVMORE = 1, 2, 13
# A signal can fail any call. A message's second part must still follow its first.
_TRIES = 8


class RawSocket(Struct):
    handle: int
    zmq_send: int
    zmq_recv: int
    zmq_getsockopt: int
    # A ROUTER's messages start with the other side's identity. A DEALER has none.
    peer_size: int
    sender_size: int
    peer: Annotated[Array[Byte], _MAX_IDENTITY]
    sender: Annotated[Array[Byte], _MAX_IDENTITY]
    outgoing: Message
    incoming: Message
    is_unclaimed: bool  # `incoming` has been received, and nobody has dealt with it
    has_more: int  # a C int in its low half
    has_more_size: int
    # Where those fields are, since a kernel cannot take an address.
    peer_at: int
    sender_at: int
    outgoing_at: int
    incoming_at: int
    has_more_at: int
    has_more_size_at: int


def open_raw(socket: Any, peer: bytes) -> RawSocket | None:
    """None if this build of pyzmq hides libzmq's functions. The result is valid until the socket closes."""
    import zmq

    raw = RawSocket(handle=socket.underlying, peer_size=len(peer), has_more_size=ctypes.sizeof(ctypes.c_int))
    try:
        # Through pyzmq's own extension, so that it is the very library that made the socket.
        library = ctypes.CDLL(sys.modules[zmq.backend.Socket.__module__].__file__)
        for name in ("zmq_send", "zmq_recv", "zmq_getsockopt"):
            setattr(raw, name, ctypes.cast(getattr(library, name), ctypes.c_void_p).value)
    except (OSError, AttributeError):
        return None
    fill(raw.peer, peer)
    for field in ("peer", "sender", "outgoing", "incoming", "has_more", "has_more_size"):
        kind, offset = RawSocket.layout[field]
        setattr(
            raw, f"{field}_at", ctypes.addressof(raw) + offset + (Message.layout["data"][1] if kind is Message else 0)
        )
    return raw


def claim(raw: RawSocket) -> tuple[bytes, bytes] | None:
    """The sender and the message that a kernel has left, if it has."""
    if not raw.is_unclaimed:
        return None
    raw.is_unclaimed = False
    return bytes(raw.sender)[: raw.sender_size], bytes_of(raw.incoming)  # type: ignore[call-overload]


@kernel
def send(raw: RawSocket) -> None:
    """Never waits. What cannot be sent is lost, like any packet may be."""
    if raw.peer_size and _insist(raw.zmq_send, raw.handle, raw.peer_at, raw.peer_size, _DONTWAIT | _SNDMORE) < 0:
        return
    _insist(raw.zmq_send, raw.handle, raw.outgoing_at, raw.outgoing.size, _DONTWAIT)


@kernel
def receive(raw: RawSocket) -> bool:
    """Whether a message of one part came from the peer, before the socket's time-out or a signal."""
    room = len(raw.incoming.data)
    if raw.peer_size:
        raw.sender_size = min(call_c(raw.zmq_recv, raw.handle, raw.sender_at, _MAX_IDENTITY, 0), _MAX_IDENTITY)
        size = -1 if raw.sender_size < 0 else _insist(raw.zmq_recv, raw.handle, raw.incoming_at, room, _DONTWAIT)
    else:
        size = call_c(raw.zmq_recv, raw.handle, raw.incoming_at, room, 0)
    if size < 0:
        return False
    raw.incoming.size, raw.is_unclaimed = min(size, room), True
    failed = call_c(raw.zmq_getsockopt, raw.handle, _RCVMORE, raw.has_more_at, raw.has_more_size_at)
    return not (failed or raw.has_more) and _is_from_peer(raw)


@kernel
def _is_from_peer(raw: RawSocket) -> bool:
    for index in range(raw.peer_size):
        if raw.sender[index] != raw.peer[index]:
            return False
    return raw.sender_size == raw.peer_size


@kernel
def _insist(function: int, handle: int, address: int, size: int, flags: int) -> int:
    for _ in range(_TRIES):
        result = call_c(function, handle, address, size, flags)
        if result >= 0:
            return result
    return -1
