"""The layout of a results folder, and the lock that keeps a second run out of it."""

import errno
import fcntl
import os
import socket
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from deftly.errors import BusyError, InputError

WORK = ".deftly"


@dataclass(frozen=True)
class ResultsFolder:
    """Everything that is not published lies in `work`, which can be deleted at the cost of time alone."""

    root: Path

    @property
    def work(self) -> Path:
        return self.root / WORK

    @property
    def plan(self) -> Path:
        return self.work / "plan.json"

    @property
    def request(self) -> Path:
        return self.work / "request.json"

    @property
    def runner(self) -> Path:
        """The file that names the host and process of the run that began last."""
        return self.work / "runner"

    @property
    def releases(self) -> Path:
        return self.root / "releases"

    @property
    def events(self) -> Path:
        return self.work / "events.jsonl"

    @property
    def index(self) -> Path:
        return self.root / "reports" / "index.html"

    def lock(self, name: str = "run", wait: bool = False) -> IO[str]:
        """Hold a lock until the returned file is closed or the process ends, however it ends."""
        try:
            self.work.mkdir(parents=True, exist_ok=True)
            file = (self.work / f"{name}.lock").open("a")
        except OSError as error:
            if error.errno not in (errno.ENOTDIR, errno.EEXIST, errno.EACCES, errno.EPERM, errno.EROFS):
                raise
            raise InputError(
                f"Results cannot be written to {self.root}: {error.strerror}. Choose another folder."
            ) from None
        try:
            fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            file.close()
            raise BusyError(f"Another run is using {self.root}. Wait for it, or give another `--results`.") from None
        return file


def this_runner() -> str:
    """This host and process."""
    return f"{socket.gethostname()} {os.getpid()}"


def end_with_runner(runner: str) -> None:
    """End this process as soon as the run that started it on this machine is gone, even by `kill -9`."""
    host, _, process = runner.rpartition(" ")
    if host != socket.gethostname():
        return

    def is_gone() -> bool:
        try:
            os.kill(int(process), 0)
        except ProcessLookupError:
            return True
        except PermissionError:
            pass
        return False

    def watch() -> None:
        while not is_gone():
            time.sleep(0.1)
        os._exit(1)

    if is_gone():
        os._exit(1)
    threading.Thread(target=watch, daemon=True).start()
