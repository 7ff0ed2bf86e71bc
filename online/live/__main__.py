"""The start of the analysis process. It speaks over its standard pipes, and ends when its input closes."""

import gc
import logging
import os
import pickle
import signal
from logging.handlers import QueueHandler
from queue import SimpleQueue
from threading import Lock, Thread
from typing import IO

from ...methods.compiled import load_kernels
from .worker import Worker


class _Sender:
    """Sends messages from any thread. It is also the queue of a logging handler."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._sending = Lock()

    def put_nowait(self, message: object, /) -> None:
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        with self._sending:
            try:
                self._pipe.write(data)
                self._pipe.flush()
            except OSError:  # the monitor has gone
                os._exit(0)


def _receive(pipe: IO[bytes], requests: SimpleQueue[object]) -> None:
    try:
        while True:
            requests.put(pickle.load(pipe))
    except EOFError:
        os._exit(0)
    except Exception:
        logging.getLogger("vepscope").exception("A request to the analysis could not be read.")
        os._exit(1)


def main() -> None:
    """Serve the monitor that started this process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the monitor to answer
    sender = _Sender(os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # so that nothing that is printed is taken for a message
    logger = logging.getLogger("vepscope")
    logger.setLevel(logging.INFO)
    logger.addHandler(QueueHandler(sender))  # pyright: ignore[reportArgumentType]

    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # on Windows, a library that loads would wait for the reader
    try:
        task = pickle.load(pipe)
    except EOFError:
        return
    requests: SimpleQueue[object] = SimpleQueue()
    Thread(target=_receive, args=(pipe, requests), daemon=True).start()
    load_kernels()
    gc.freeze()  # or each full collection searches the libraries' objects, for over 100 ms
    Worker(task, requests, sender.put_nowait).run()


if __name__ == "__main__":
    main()
