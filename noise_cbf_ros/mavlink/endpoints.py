"""The ends of a link: UDP, TCP and serial ports, named by URL. None of them ever blocks the filter."""

import errno
import os
import re
import select
import socket
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any

from noise_cbf_ros.core.errors import InputError
from noise_cbf_ros.mavlink.protocol import Message, Parser
from noise_cbf_ros.reading.extras import library

LOOPBACK = "127.0.0.1"
BAUD = 57600  # both autopilots' default on a telemetry port
MOST_PEERS = 8
MOST_READS = 64  # in one go, so that a flood cannot hold a step up
MOST_UNSENT = 4096  # bytes; a stream that is further behind drops messages rather than deliver them late
RETRY = 1.0  # s between attempts to reach a TCP server or a serial port

_NETWORK = re.compile(r"(udp|udpin|udpout|tcp|tcpin|tcpout):(?://)?(?:([^:/]*):)?(\d{1,5})")
_SERIAL = re.compile(r"(?:serial:(?://)?)?(/.+?)(?:[:,](\d+))?")
_FORMS = "udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, tcpin:HOST:PORT or serial:DEVICE:BAUD"


class Endpoint(ABC):
    """Carries whole messages. One that cannot be delivered now is dropped, as a radio would drop it."""

    @abstractmethod
    def files(self) -> list[Any]:
        """Return what to wait on with `select`."""

    @abstractmethod
    def read(self) -> list[Message]:
        """Return the messages that have come."""

    @abstractmethod
    def write(self, frame: bytes) -> None:
        """Send one packed message to every peer."""

    def close(self) -> None:
        for file in self.files():
            file.close()


def open_endpoint(url: str, option: str) -> Endpoint:
    """Open a URL as pymavlink or MAVSDK write it. Without a host, it is on loopback."""
    try:
        if found := _NETWORK.fullmatch(url.strip()):
            kind, port = found[1], int(found[3])
            if not 0 < port < 2**16:
                raise InputError(f"{option} {url}: a port lies between 1 and 65535")
            address = socket.gethostbyname(found[2] or LOOPBACK), port
            if kind.startswith("udp"):
                return _Udp(address, listens=kind != "udpout")
            return _TcpServer(address) if kind == "tcpin" else _TcpClient(address)
        if found := _SERIAL.fullmatch(url.strip()):
            return _Serial(found[1], int(found[2] or BAUD))
    except (OSError, UnicodeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        taken = getattr(error, "errno", None) == errno.EADDRINUSE
        cause = "another program, or the other option, has that port" if taken else error
        raise InputError(f"{option} {url} cannot be opened: {cause}") from None
    raise InputError(f"{option} is {url!r}; write {_FORMS}")


class _Udp(Endpoint):
    """Listens and answers all who have spoken, or calls one address."""

    def __init__(self, address: tuple[str, int], listens: bool) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._listens = listens
        self._peers = {} if listens else {address: Parser()}
        try:
            (self._socket.bind if listens else self._socket.connect)(address)
        except OSError:
            self._socket.close()
            raise

    def files(self) -> list[Any]:
        return [self._socket]

    def read(self) -> list[Message]:
        messages = []
        with suppress(OSError):  # nothing more has come, or nobody listens there yet
            for _ in range(MOST_READS):
                data, peer = self._socket.recvfrom(2**16)
                # A serial bridge splits frames between datagrams; but a cut-off one must not eat the next.
                fresh, parser = Parser(), self._peers.pop(peer, None)
                found = fresh.feed(data)
                if parser is None or (found and sum(len(each.get_msgbuf()) for each in found) == len(data)):
                    parser = fresh
                else:
                    found = parser.feed(data)
                messages += found
                self._peers[peer] = parser
                if len(self._peers) > MOST_PEERS:
                    del self._peers[next(iter(self._peers))]  # the one that has been silent longest
        return messages

    def write(self, frame: bytes) -> None:
        for peer in self._peers:
            with suppress(OSError):
                self._socket.sendto(frame, peer) if self._listens else self._socket.send(frame)


class _Stream(Endpoint):
    """A TCP connection or a serial port. `file` is None while it is down."""

    def __init__(self, file: Any = None) -> None:
        self._adopt(file)

    def _adopt(self, file: Any) -> None:
        self.file, self._parser, self._unsent = file, Parser(), bytearray()
        self._tried = time.monotonic()

    def _reopen(self) -> Any:
        return None

    def _drop(self) -> None:
        self.close()
        self._adopt(None)

    def files(self) -> list[Any]:
        return [self.file] if self.file else []

    def read(self) -> list[Message]:
        if not self.file:
            if time.monotonic() - self._tried > RETRY:
                self._adopt(None)
                with suppress(OSError):
                    self._adopt(self._reopen())
            return []
        try:
            if data := os.read(self.file.fileno(), 2**14):
                return self._parser.feed(data)
            if not select.select([self.file], [], [], 0)[0]:  # an idle serial port reads empty
                return []
            if data := os.read(self.file.fileno(), 2**14):
                return self._parser.feed(data)
        except BlockingIOError:
            return []
        except OSError:
            pass
        self._drop()
        return []

    def write(self, frame: bytes) -> None:
        if not self.file:
            return
        if len(self._unsent) < MOST_UNSENT:
            self._unsent += frame
        try:
            del self._unsent[: os.write(self.file.fileno(), self._unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self._drop()


def _promptly(connection: socket.socket) -> socket.socket:
    connection.setblocking(False)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


class _TcpClient(_Stream):
    def __init__(self, address: tuple[str, int]) -> None:
        self._address = address
        super().__init__(self._reopen())

    def _reopen(self) -> socket.socket:
        connection = _promptly(socket.socket())
        connection.connect_ex(self._address)  # a failure shows at the next read
        return connection


class _Serial(_Stream):
    def __init__(self, device: str, baud: int) -> None:
        serial = library("serial", "mavlink", "a serial port")
        self._open = lambda: serial.Serial(device, baud, timeout=0, exclusive=True)
        super().__init__(self._open())

    def _reopen(self) -> Any:
        return self._open()


class _TcpServer(Endpoint):
    def __init__(self, address: tuple[str, int]) -> None:
        self._socket = socket.create_server(address)
        self._socket.setblocking(False)
        self._clients: list[_Stream] = []

    def files(self) -> list[Any]:
        return [self._socket, *(file for client in self._clients for file in client.files())]

    def read(self) -> list[Message]:
        self._clients = [client for client in self._clients if client.file]
        with suppress(OSError):
            self._clients.append(_Stream(_promptly(self._socket.accept()[0])))
        if len(self._clients) > MOST_PEERS:
            self._clients.pop(0).close()
        return [message for client in self._clients for message in client.read()]

    def write(self, frame: bytes) -> None:
        for client in self._clients:
            client.write(frame)
