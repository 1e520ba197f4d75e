"""Following a run through the events that its jobs write, and showing how far it has come."""

import json
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from deftly.pipeline.stages import STAGES
from deftly.words.wording import counted


class ProgressDisplay:
    """Shows progress. On a terminal it draws a bar for each rule; elsewhere it prints a line as each one ends."""

    def __init__(self, events: Path, show: bool) -> None:
        self.faults: list[dict[str, Any]] = []
        self.built: Counter[str] = Counter()
        self.reused: Counter[str] = Counter()
        self._events, self._show, self._position = events, show, 0
        self._tasks: dict[str, int] = {}
        self._records = 0
        self._bars: dict[str, Any] = {}
        self._display = _display() if show and sys.stderr.isatty() else None

    def __enter__(self) -> "ProgressDisplay":
        if self._display:
            self._display.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.catch_up()
        if self._display:
            self._display.stop()

    def catch_up(self) -> None:
        """Take in the whole lines that have been written since the last call."""
        with self._events.open("rb") as file:
            file.seek(self._position)
            text = file.read().rpartition(b"\n")[0]
        self._position += len(text) + bool(text)
        for line in text.splitlines():
            try:
                self._take(json.loads(line))
            except ValueError:  # cut short by a full disk
                continue

    def _take(self, event: dict[str, Any]) -> None:
        rule = event["rule"]
        if "fault" in event:
            self.faults.append(event)
            return
        self._tasks[rule] = event.get("tasks", self._tasks.get(rule, 0))
        self._records += event.get("records", 0)
        if "done" in event:
            (self.reused if event["reused"] else self.built)[rule] += 1
        if not (self._show and self._tasks[rule]):
            return
        done, total = self.built[rule] + self.reused[rule], self._tasks[rule]
        notes = [counted(self._records, "record")] if rule == "ingest_files" and self._records else []
        note = ", ".join(notes + ([f"{self.reused[rule]} unchanged"] if self.reused[rule] else []))
        if self._display:
            if rule not in self._bars:
                self._bars[rule] = self._display.add_task(STAGES[rule].title, total=total, note="")
            self._display.update(self._bars[rule], completed=done, note=note)
        elif "done" in event and done == total:
            print(f"{STAGES[rule].title}: {done} of {total}{f' ({note})' if note else ''}", file=sys.stderr)


def _display() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = ("{task.description}", BarColumn(24), MofNCompleteColumn(), TimeElapsedColumn(), "{task.fields[note]}")
    return Progress(*columns, console=Console(stderr=True), refresh_per_second=4)
