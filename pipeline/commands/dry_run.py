"""The grid, and how much of it is already done: for `sweep --dry-run` and `status`."""

from pipeline.cells import ModelFile
from pipeline.request import Request
from pipeline.schema import ordered_axes
from pipeline.settings.sweep import Settings
from pipeline.storage.journal import Journal
from pipeline.storage.survey import Survey, survey
from pipeline.wording import counted, plain, show

_MOST_ROWS = 100


def print_plan(journal: Journal, settings: Settings) -> None:
    config, request = settings.config, settings.request.with_code(journal.code)
    print(plain(f"Dry run in {settings.out}, with cluster={config.cluster.kind}."))
    print_survey(request, survey(journal, request))
    if settings.digests and not journal.is_empty:
        print("A run first tries your own families and rules again on stored instances.")
    if config.precision is not None:
        print(
            f"precision={config.precision} may then add replicates, "
            f"up to {config.max_replicates:,} a cell."
        )


def print_survey(request: Request, found: Survey) -> None:
    work = request.work
    print(
        plain(f"rules={','.join(work.rules)} solver={','.join(work.solvers) or 'none'}"),
        f"time_limit={show(work.time_limit)} verify={show(work.verify)} seed={request.seed}",
        *[f"gap={show(work.gap)}"] * bool(work.gap),
    )
    cells = [cell for cell in request.replicates if not isinstance(cell, ModelFile)]
    axes = ordered_axes(axis for cell in cells for axis in cell.axes) or ["model"]
    rows = [[*axes, "done", "pending", "failed"]]
    for cell, count in list(request.replicates.items())[:_MOST_ROWS]:
        done, failed = found.done[cell], found.failed[cell]
        values = (
            [cell.path] if isinstance(cell, ModelFile) else [cell.axes.get(a, "-") for a in axes]
        )
        rows.append(
            [plain(show(value)) for value in (*values, done, count - done - failed, failed)]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        print(first.ljust(widths[0]), *map(str.rjust, rest, widths[1:]), sep="  ")
    if len(request.replicates) > _MOST_ROWS:
        print(f"and {len(request.replicates) - _MOST_ROWS:,} more")
    size = counted(len(request.replicates), "model" if request.of_models else "cell")
    print(f"{size}, {counted(request.instances, 'instance')}: {found.counts()}")
