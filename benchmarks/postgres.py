"""A throwaway PostgreSQL on loopback, and a radio link to it that can fail. For tests and benchmarks."""

import glob
import os
import pwd
import shutil
import socket
import subprocess
import tempfile
import threading
from contextlib import suppress
from itertools import count
from pathlib import Path

PASSWORD = "hunter2"


def in_memory():
    """Return a folder whose files need no disk, if there is one with room. Commits are much quicker there."""
    return (
        "/dev/shm" if os.access("/dev/shm", os.W_OK) and shutil.disk_usage("/dev/shm").free > 2**29 else None
    )


def programs():
    """Return the folder of PostgreSQL's programs, or None."""
    found = shutil.which("pg_ctl") or max(glob.glob("/usr/lib/postgresql/*/bin/pg_ctl"), default=None)
    return Path(found).resolve().parent if found else None


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Postgres:
    """Use in a `with` block. Under root, where PostgreSQL refuses to run, it runs as `nobody`."""

    def __init__(self, connections=30, parent=None):
        self.port, self._numbers, self._parent = free_port(), count(), parent
        self._options = f"-h 127.0.0.1 -p {self.port} -k '' -N {connections}"

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="noise_cbf_postgres_", dir=self._parent))
        self._user = pwd.getpwnam("nobody") if os.geteuid() == 0 else None
        if self._user:
            os.chown(self.folder, self._user.pw_uid, self._user.pw_gid)
        (self.folder / "password").write_text(PASSWORD)
        (self.folder / "password").chmod(0o644)
        self._run(
            "initdb", "-U", "fleet", "--pwfile=password", "-A", "scram-sha-256", "--no-sync", "--no-locale"
        )
        self.start()
        return self

    def __exit__(self, *_):
        with suppress(subprocess.CalledProcessError):
            self.crash()
        shutil.rmtree(self.folder)

    def start(self):
        self._run("pg_ctl", "start", "-w", "-l", "log", "-o", self._options)

    def crash(self):
        """Stop without a checkpoint, so that the next start must recover."""
        self._run("pg_ctl", "stop", "-w", "-m", "immediate")

    def new_ledger(self):
        """Return the address of an empty schema."""
        import psycopg

        url = f"postgresql://fleet:{PASSWORD}@127.0.0.1:{self.port}/postgres"
        schema = f"ledger_{os.getpid()}_{next(self._numbers)}"
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute(f"CREATE SCHEMA {schema}")
        return f"{url}?options=-csearch_path%3D{schema}"

    def _run(self, program, *arguments):
        user = (
            {"user": self._user.pw_uid, "group": self._user.pw_gid, "extra_groups": []} if self._user else {}
        )
        command = [programs() / program, "-D", "data", *arguments]
        subprocess.run(command, cwd=self.folder, check=True, stdout=subprocess.DEVNULL, **user)


class Radio:
    """Relays to a server's port. While `clear` is not set it keeps what it gets, to deliver it late."""

    def __init__(self, server):
        self._target, self._listener = server.port, socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.clear = threading.Event()
        self.clear.set()
        threading.Thread(target=self._accept, daemon=True).start()

    def address(self, url):
        return url.replace(f":{self._target}/", f":{self.port}/")

    def close(self):
        self.clear.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                far = socket.create_connection(("127.0.0.1", self._target))
                for ends in ((near, far), (far, near)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._relay, args=ends, daemon=True).start()

    def _relay(self, source, sink):
        with suppress(OSError):
            while (data := source.recv(65536)) and self.clear.wait():
                sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_WR)
