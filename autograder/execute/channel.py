"""Messages between two processes, each sent with its length."""

import json
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any


class Channel:
    """One end of a connection. `hang_up`, from any thread, ends the process at the other."""

    def __init__(
        self, reader: IO[bytes], writer: IO[bytes], hang_up: Callable[[], None] = lambda: None
    ) -> None:
        self._reader, self._writer, self.hang_up = reader, writer, hang_up
        self._lock = threading.RLock()

    def send_bytes(self, data: bytes) -> None:
        with self._lock:
            self._writer.write(len(data).to_bytes(8) + data)
            self._writer.flush()

    def receive_bytes(self, limit: float = float("inf")) -> bytes:
        """The next message. Raises EOFError if the other end has gone or sends too much."""
        header = self._reader.read(8)
        size = int.from_bytes(header)
        if len(header) < 8 or size > limit or len(data := self._reader.read(size)) < size:
            raise EOFError
        return data

    def send(self, message: dict[str, Any]) -> None:
        self.send_bytes(json.dumps(message).encode())

    def receive(self, limit: float = float("inf")) -> dict[str, Any]:
        """The next message, as plain data: safe whoever sent it."""
        try:
            message = json.loads(self.receive_bytes(limit))
        except (ValueError, RecursionError):
            raise EOFError from None
        if not isinstance(message, dict):
            raise EOFError
        return message

    def close(self) -> None:
        self.hang_up()
        for file in (self._writer, self._reader):
            with suppress(OSError):
                file.close()
