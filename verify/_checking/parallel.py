"""Running many independent jobs, here or on an executor.

A *job* is a function that is called once for each of a sequence of inputs. `results_of` gives the results in the
order of the inputs, and `results_as_finished` as they come, with a progress bar. `process_pool` makes an
executor whose workers end on Ctrl-C, and never outlive the process that started them.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from types import FrameType
from typing import TypeVar

from eils._support.errors import LimitError
from eils._support.progress import progress

Input = TypeVar("Input")
Result = TypeVar("Result")


def _start_worker() -> None:
    """Set up a worker process: it leaves Ctrl-C to its parent, and ends with the parent even if that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """Wait until the parent process has ended, and then end this one."""
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)


class _InterruptHandler:
    """A handler of Ctrl-C that ends the child processes which were started after it was made.

    A `KeyboardInterrupt` can strike at any point, and could leave a lock of the pool held. So the handler raises one
    only on the first Ctrl-C, and only if there are no workers to end.
    """

    def __init__(self) -> None:
        self.was_interrupted = False
        self._earlier_children = set(multiprocessing.active_children())
        self._process_id = os.getpid()

    def __call__(self, signal_number: int, frame: FrameType | None) -> None:
        if os.getpid() != self._process_id:  # A forked worker has this handler until it is set up.
            return
        is_first = not self.was_interrupted
        self.was_interrupted = True
        workers = set(multiprocessing.active_children()) - self._earlier_children
        for worker in workers:
            worker.terminate()
        if is_first and not workers:
            raise KeyboardInterrupt


def _can_fork() -> bool:
    """Whether a copy of this process is safe. Only on Linux is it, and only if no other thread can hold a lock."""
    return sys.platform == "linux" and threading.active_count() == 1


@contextmanager
def process_pool(jobs: int | None, may_fork: bool = False) -> Iterator[Executor]:
    """A pool of so many worker processes, by default one for each core. It can be used from the main thread alone.

    Ctrl-C ends the workers. The block then ends with a `KeyboardInterrupt`, in place of the error that this causes.

    Each worker is a new interpreter. With ``may_fork`` it is a copy of this process where that is safe, and so need not
    import anything again. The caller then has to submit a job before it starts a thread, as a progress bar does.
    """
    start_method = "fork" if may_fork and _can_fork() else "spawn"
    handler = _InterruptHandler()
    previous_handler = signal.signal(signal.SIGINT, handler)
    pool = ProcessPoolExecutor(jobs, mp_context=multiprocessing.get_context(start_method), initializer=_start_worker)
    try:
        yield pool
    except Exception:
        if handler.was_interrupted:
            raise KeyboardInterrupt from None
        raise
    finally:
        pool.shutdown(cancel_futures=True)
        signal.signal(signal.SIGINT, previous_handler)
    if handler.was_interrupted:  # The workers had finished, so ending them caused no error.
        raise KeyboardInterrupt


def _lost_worker_error() -> LimitError:
    """The error to raise when an executor has lost a worker."""
    return LimitError("A worker ended abruptly, perhaps for lack of memory. Run again with fewer jobs.")


@contextmanager
def _noticing_lost_workers() -> Iterator[None]:
    """Raise `_lost_worker_error` if an executor turns out to be broken meanwhile."""
    try:
        yield
    except BrokenExecutor:
        raise _lost_worker_error() from None


def results_of(job: Callable[[Input], Result], inputs: Sequence[Input], executor: Executor | None) -> Iterator[Result]:
    """The job's result for each input, in their order.

    An executor starts on them at once. Without one, each is computed here when it is asked for.
    """
    if executor is None:
        return map(job, inputs)
    # The executor's own ``map`` would cancel the futures that a broken executor is failing, and so crash its thread.
    with _noticing_lost_workers():
        futures = [executor.submit(job, job_input) for job_input in inputs]

    # The generator is an inner one, since otherwise the executor would not start until a result is asked for.
    def results() -> Iterator[Result]:
        with _noticing_lost_workers():
            for future in futures:
                yield future.result()

    return results()


def results_as_finished(
    job: Callable[[Input], Result], inputs: Sequence[Input], executor: Executor | None, what: str, shown: bool = True
) -> Iterator[tuple[int, Result]]:
    """The index of each input with the job's result for it, as soon as that is known.

    Without an executor the results are computed here, in order. If ``shown``, a bar with the label ``what`` shows the
    progress. Jobs that have not started are cancelled when the caller stops asking.
    """
    if executor is None:
        yield from enumerate(map(job, progress(inputs, what, shown=shown)))
        return
    indices: dict[Future[Result], int] = {}
    try:
        for index, job_input in enumerate(inputs):
            indices[executor.submit(job, job_input)] = index
        for future in progress(as_completed(indices), what, total=len(indices), shown=shown):
            yield indices[future], future.result()
    except BrokenExecutor:
        indices.clear()  # The executor is failing these futures itself, so they must not be cancelled.
        raise _lost_worker_error() from None
    finally:
        for future in indices:
            future.cancel()
