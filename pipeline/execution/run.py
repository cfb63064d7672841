"""Run a sweep: compute what the journal lacks, and publish the dataset."""

import math
from bisect import bisect_left
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

from iqp_core.compiled.kernel_groups import PROGRESS, Compilation
from pipeline.cells import Cell
from pipeline.execution.backlog import Backlog
from pipeline.execution.batch import Orders, retire_runners
from pipeline.execution.cluster import Cluster
from pipeline.execution.connect import connect
from pipeline.execution.dispatch import Dispatcher
from pipeline.execution.interruption import Interruption
from pipeline.execution.recheck import Recheck
from pipeline.execution.steps import Task
from pipeline.execution.workbench import kernels_for
from pipeline.request import Work
from pipeline.self_check import contradiction
from pipeline.settings.clusters import memory_bytes
from pipeline.settings.sweep import Settings
from pipeline.storage.folder import writing_results
from pipeline.storage.journal import Journal
from pipeline.storage.provenance import heuristics_of, record_command
from pipeline.storage.republishing import Publisher
from pipeline.storage.survey import Survey, survey
from pipeline.user_code.parcel import Parcel
from pipeline.wording import counted, log


class SweepRun:
    """The caller holds the folder's lock, and has checked the request against the journal.

    `progress(total, done)` gives a context manager with the method `advance`.
    """

    def __init__(
        self,
        settings: Settings,
        command: str,
        journal: Journal,
        interruption: Interruption,
        progress: Callable[[int, int], Any],
    ) -> None:
        self._settings, self._command = settings, command
        self._journal, self._interruption = journal, interruption
        self._request, self._new_progress = settings.request, progress
        self._cluster: Cluster | None = None
        self._heuristics = heuristics_of(journal, settings.request)
        self._recorded = False
        self._contradicted = False

    def run(self, preload: Callable[[], object] | None = None) -> Survey:
        """Publishes whatever has been journalled, even on the way out of an error."""
        self._publisher = Publisher(self._settings.out, preload)
        with writing_results(), self._publisher, ExitStack() as stack:
            try:
                self._run_rounds(stack)
            finally:
                if self._recorded:
                    self._publisher.publish(self._request)
        self._interruption.check()
        return survey(self._journal, self._request)

    def _run_rounds(self, stack: ExitStack) -> None:
        config = self._settings.config
        recheck = Recheck(self._settings, self._journal, partial(self._compute_aside, stack))
        self._request, self._code_versions = recheck.run(), recheck.versions
        self._parcel = replace(self._settings.parcel, random=frozenset(recheck.random))
        self._run_round(stack, tried={})
        while config.precision is not None:
            tried = self._request.replicates
            needed = {cell: self._replicates_needed(cell, config.precision) for cell in tried}
            self._request = replace(self._request, replicates=needed)
            if self._request.replicates == tried:
                return
            self._run_round(stack, tried)

    def _compute_aside(
        self, stack: ExitStack, work: Work, replicates: dict[Cell, list[int]], parcel: Parcel
    ) -> Journal:
        cluster = self._cluster or self._start(stack, self._request.instances)
        self._compilation.wait()
        aside, orders = Journal(), self._orders(work, parcel)
        Dispatcher(cluster, aside, orders, lambda _: self._interruption.check()).run(
            Backlog(replicates)
        )
        return aside

    def _replicates_needed(self, cell: Cell, precision: float) -> int:
        """Only the request's replicates count, so a resumed sweep decides as an undisturbed one."""
        from pipeline.statistics import replicates_needed

        count = self._request.replicates[cell]
        rule_sets = [rules for rules in self._request.work.rules if rules != "none"]
        rates = [[math.nan] * 3 * len(rule_sets)] * count
        for replicate, record in self._journal.records(cell.key, count):
            rates[replicate] = [rate for rules in rule_sets for rate in record.rates(rules)]
        return replicates_needed(rates, precision, self._settings.config.max_replicates)

    def _run_round(self, stack: ExitStack, tried: dict[Cell, int]) -> None:
        """What failed among the replicates `tried` in earlier rounds waits for the next run."""
        settings = self._settings
        found = survey(self._journal, self._request)
        self._backlog = Backlog(
            {
                cell: replicates[bisect_left(replicates, tried.get(cell, 0)) :]
                for cell, replicates in found.unfinished.items()
            }
        )
        if not tried:
            self._announce(found)
        elif self._backlog:
            added = counted(len(self._backlog), "instance")
            log.info(f"Adding {added} for precision={settings.config.precision}.")
        # A cluster that is refused leaves the folder as it was.
        if self._backlog and self._cluster is None:
            self._start(stack, len(self._backlog))
        config = settings.resolved_config()
        record_command(self._journal, self._request, self._command, config, self._code_versions)
        self._recorded = True
        if self._backlog and self._cluster:
            self._compilation.wait()
            orders = self._orders(self._request.work, self._parcel)
            with self._new_progress(self._request.instances, found.done.total()) as self._progress:
                Dispatcher(self._cluster, self._journal, orders, self._report).run(self._backlog)

    def _announce(self, found: Survey) -> None:
        request = self._request
        cells = counted(len(request.replicates), "model" if request.of_models else "cell")
        log.info(
            f"Sweep in {self._settings.out}: {cells}, {counted(request.instances, 'instance')}; "
            f"{found.done.total():,} already done, {found.to_run:,} to run."
        )

    def _start(self, stack: ExitStack, instances: int) -> Cluster:
        config, out = self._settings.config, self._settings.out
        work, single_row = self._request.work, self._request.single_row
        # Local workers share our cache, so we fill it while they start. Others fill their own.
        client = self._settings.client
        is_local = config.cluster.kind == "local"
        PROGRESS.set(log.info)
        groups = kernels_for(work, single_row) if is_local else []
        self._compilation = stack.enter_context(Compilation(groups))
        # Dask cannot close a cluster of ours that is half started.
        is_ours = config.cluster.kind not in ("address", "client")
        with self._interruption.deferred() if is_ours else nullcontext():
            self._cluster = stack.enter_context(connect(config.cluster, instances, out, client))
        if ticket := self._settings.parcel.ticket:
            stack.callback(self._cluster.tell_workers, retire_runners, ticket)
        if not is_local:
            log.info("On its first sweep, a machine compiles for about a minute.")
        return self._cluster

    def _orders(self, work: Work, parcel: Parcel) -> Orders:
        config, single_row = self._settings.config, self._request.single_row
        memory = memory_bytes(config.cluster)
        return Orders(config.seed, work, config.hang_limit, memory, single_row, parcel)

    def _report(self, finished: list[Task]) -> None:
        assert self._cluster is not None
        self._interruption.check()
        work = self._request.work
        failed = sum(1 for task in finished if task.record.failures and task.record.missing(work))
        self._progress.advance(
            len(finished) - failed, failed, self._cluster.workers, self._backlog.seconds
        )
        self._publisher.keep_up(self._request, changed=bool(finished))
        for task in finished:
            for warning in task.record.warnings:
                log.warning(f"Warning: {warning}")
            if not self._contradicted and (
                conflict := contradiction(task.record.under(self._heuristics))
            ):
                self._contradicted = True
                log.warning(
                    f"SELF-CHECK FAILED on {task.cell.describe(task.replicate)}: {conflict}"
                )
