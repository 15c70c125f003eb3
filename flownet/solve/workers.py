"""Where the hubs are solved: here, in local processes, or on Dask. A job is matrices, so any worker can run it."""

import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from flownet.inputs.errors import Fault, StudyError
from flownet.solve.clock import on_ctrl_c
from flownet.solve.mixed import solve_mixed
from flownet.solve.solvers.base import Outcome

Job = dict[str, Any]  # the arguments of `solve_mixed`
_WORTH_STARTING = 1.5  # seconds of work in sight; a process takes about half a second to start
_SURE_TO_PAY = 2000  # binaries, or a dozen buildings over a day
_PATIENCE = 10  # seconds to wait for a Dask scheduler, and for its first worker


class Workers(ExitStack):
    """A context manager. Local processes start only when they are first needed."""

    def __init__(self, count: int | None = None, scheduler: Any = None) -> None:
        super().__init__()
        self.warnings: list[str] = []
        self._asked, self.count = count is not None, count or _cores()
        if multiprocessing.current_process().daemon:  # a worker of the user's own pool may not have children
            self.count = 1
        self._submit: Callable[..., Any] | None = None
        self._on_dask = scheduler is not None
        if self._on_dask:
            client = self.enter_context(_dask(scheduler))
            self._submit, self.count = partial(client.submit, pure=False), sum(client.nthreads().values())

    def expect(self, hubs: int, binaries: int) -> None:
        """If they are sure to be needed, let local processes start up while the coordinator works out its prices."""
        if self._asked or binaries > _SURE_TO_PAY:
            self._start(hubs)

    def _start(self, hubs: int) -> None:
        if self._submit is None and (count := min(self.count, hubs)) > 1:
            with self._failing():
                self._submit = self.enter_context(_processes(count)).submit

    def solve(self, jobs: list[Job], stop: Callable[[], bool], tick: Callable[[int], None]) -> list[Outcome] | None:
        """Each job's outcome, in order; None if stopped first. `tick` is told how many are done."""
        outcomes: list[Outcome] = []
        began = time.perf_counter()
        while left := len(jobs) - len(outcomes):
            ahead = (time.perf_counter() - began) / max(len(outcomes), 1) * left
            if stop():
                return None
            if self._asked or ahead > _WORTH_STARTING:
                self._start(left)
            if self._submit is None:
                outcomes.append(solve_mixed(**jobs[len(outcomes)], watch=lambda objective, bound: stop()))
                tick(len(outcomes))
            else:
                self._farm_out(self._submit, jobs, outcomes, stop, tick)
        return outcomes

    def _farm_out(
        self,
        submit: Callable[..., Any],
        jobs: list[Job],
        outcomes: list[Outcome],
        stop: Callable[[], bool],
        tick: Callable[[int], None],
    ) -> None:
        """Extend `outcomes` as far as the workers get. After a failure they are not asked again."""
        futures = []
        with self._failing():
            # As a partial, so that Dask does not search the job for keys of its own.
            futures = [submit(partial(solve_mixed, **job)) for job in jobs[len(outcomes) :]]
        while (done := sum(future.done() for future in futures)) < len(futures) and not stop():
            tick(len(outcomes) + done)
            time.sleep(0.02)
        if done < len(futures):
            for future in futures if self._on_dask else ():  # local processes are killed instead
                future.cancel()
            return
        with self._failing():
            for future in futures:
                outcomes.append(future.result())

    @contextmanager
    def _failing(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # if a job itself is at fault, it will fail in this process too
            self.warnings.append(f"workers failed ({type(error).__name__}), so hubs were solved in this process")
            self._submit, self.count = None, 1


def _begin_work() -> None:
    from flownet.solve.solvers.highs import keep_to_one_thread

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the coordinator's
    keep_to_one_thread()  # the other workers have the other cores


def _cores() -> int:
    import loky

    return int(loky.cpu_count())


@contextmanager
def _processes(count: int) -> Iterator[Any]:
    # loky's workers never import the user's script, so it needs no main guard.
    import loky

    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    with ExitStack() as stack:
        with on_ctrl_c(signal.SIG_IGN):  # they inherit that, for the time before their initializer runs
            pool = loky.ProcessPoolExecutor(count, env=threads, initializer=_begin_work)
            stack.callback(pool.shutdown, kill_workers=True)
            pool.submit(int)  # any job makes them all start
        yield pool


@contextmanager
def _dask(scheduler: Any) -> Iterator[Any]:
    """A client with at least one worker. One that the user made is left open."""

    def error(cause: str) -> StudyError:
        return StudyError([Fault(("solve", "scheduler"), cause)])

    try:
        from distributed import Client
    except ImportError:
        raise error("needs Dask: pip install 'flownet-energy[dask]'") from None
    with ExitStack() as stack:
        client = scheduler
        try:
            if isinstance(scheduler, str):
                client = stack.enter_context(Client(scheduler, timeout=_PATIENCE, set_as_default=False))
        except (OSError, ValueError) as cause:
            raise error(f"no Dask scheduler answers at {scheduler}: {cause}") from None
        if not isinstance(client, Client):
            raise error(f"must be an address or a Dask client, not {scheduler!r:.40}")
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise error("the Dask scheduler has no workers; start one with `dask worker ADDRESS`") from None
        yield client
