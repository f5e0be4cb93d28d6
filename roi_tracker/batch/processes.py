"""An executor of local worker processes in which a crash takes down one job only."""

import multiprocessing
import os
import queue
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from roi_tracker.progress import Listener

REPORT_EVERY = 0.2  # seconds between a worker's progress messages
GRACE = 10  # seconds that a worker gets to clean up before it is killed


class _Worker:
    """The standard process pool will not do: when one of its workers dies, every job in it fails."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,))
        self.process.start()
        theirs.close()

    def stop(self) -> None:
        self.process.terminate()
        self.process.join(GRACE)
        self.process.kill()


class Processes(Executor):
    """Calls `function(job, listener)` in a worker; `listener_for(job)` hears its progress here."""

    def __init__(self, count: int, listener_for: Callable[[Any], Listener | None]) -> None:
        self._threads = ThreadPoolExecutor(count)
        self._listener_for = listener_for
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
        self._started: list[_Worker] = []
        self._closed, self._starting = False, threading.Lock()

    def submit(self, function: Callable[..., Any], /, *args: Any, **_: Any) -> Future[Any]:
        return self._threads.submit(self._call, function, *args)

    def _call(self, function: Callable[..., Any], job: Any) -> Any:
        with self._starting:
            if self._closed:
                raise ChildProcessError
            if self._idle.empty():
                self._started.append(_Worker())
                self._idle.put(self._started[-1])
            worker = self._idle.get()
        listener = self._listener_for(job)
        try:
            worker.pipe.send((function, job, listener is not None))
            finished, message = worker.pipe.recv()
            while not finished:
                if listener:
                    listener(*message)
                finished, message = worker.pipe.recv()
        except (EOFError, OSError) as error:
            raise ChildProcessError from error
        self._idle.put(worker)
        return message

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._starting:
            self._closed = True
        for worker in self._started:
            worker.stop()
        self._threads.shutdown(wait)


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    last = 0.0

    def report(stage: str, done: int, total: int | None) -> None:
        nonlocal last
        if not done or time.monotonic() - last > REPORT_EVERY:
            last = time.monotonic()
            pipe.send((False, (stage, done, total)))

    with suppress(KeyboardInterrupt, EOFError, BrokenPipeError):
        while True:
            function, job, listening = pipe.recv()
            pipe.send((True, function(job, report if listening else None)))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
