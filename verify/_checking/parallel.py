"""Running many independent jobs on an executor, with a progress bar."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from typing import Any, TypeVar

from eils._support.errors import LimitError
from eils._support.progress import progress

Result = TypeVar("Result")


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


@contextmanager
def process_pool(jobs: int | None) -> Iterator[Executor]:
    """For the main thread. Ctrl-C ends the workers: raised at any point, it could leave a lock of the pool held."""
    others, interrupted = set(multiprocessing.active_children()), False

    def stop_workers() -> bool:
        workers = set(multiprocessing.active_children()) - others
        for worker in workers:
            worker.terminate()
        return bool(workers)

    def on_interrupt(*_: Any) -> None:
        nonlocal interrupted
        first, interrupted = not interrupted, True
        if not stop_workers() and first:
            raise KeyboardInterrupt

    previous = signal.signal(signal.SIGINT, on_interrupt)
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield pool
    except Exception:
        if interrupted:
            raise KeyboardInterrupt from None
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        signal.signal(signal.SIGINT, previous)


def _abrupt() -> LimitError:
    return LimitError("A worker ended abruptly, perhaps for lack of memory. Run again with fewer jobs.")


def results_of(job: Callable[[Any], Result], inputs: Sequence[Any], executor: Executor | None) -> Iterator[Result]:
    """In order. An executor starts on them at once; without one, each runs here when it is asked for."""
    results = map(job, inputs) if executor is None else executor.map(job, inputs)

    def guarded() -> Iterator[Result]:
        try:
            yield from results
        except BrokenExecutor:
            raise _abrupt() from None

    return guarded()


def finished(
    job: Callable[[Any], Result], inputs: Sequence[Any], executor: Executor | None, what: str, shown: bool = True
) -> Iterator[tuple[int, Result]]:
    """The index and result of each job as it ends. Without an executor they run here, in order."""
    if executor is None:
        yield from enumerate(map(job, progress(inputs, what, shown=shown)))
        return
    futures = {}
    try:
        for index, given in enumerate(inputs):
            futures[executor.submit(job, given)] = index
        for future in progress(as_completed(futures), what, len(futures), shown):
            yield futures[future], future.result()
    except BrokenExecutor:
        futures.clear()  # The executor is failing them.
        raise _abrupt() from None
    finally:
        for future in futures:
            future.cancel()
