"""`report`: rebuild a sweep's page and figures from its dataset."""

from collections.abc import Sequence

from iqp_core import InputError
from pipeline.commands.analysis import Analysis
from pipeline.commands.console import say
from pipeline.report.page import write_report
from pipeline.statistics.combining import combined
from pipeline.statistics.summary import summarize
from pipeline.storage.reading import is_url, output_folder


def main(argv: Sequence[str]) -> int:
    options = Analysis(argv)
    if page := options.to:
        if page.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"to={page} should end in .html.")
        figures = page.with_name(f"{page.stem}-figures")
    elif len(options.sweeps) > 1 or is_url(options.sweeps[0]):
        raise InputError(
            "A report on several sweeps, or on a URL, needs a place: add to=FILE.html."
        )
    else:
        page = output_folder(options.sweeps[0]) / "report.html"
        figures = page.with_name("figures")
    sources = options.open_all()
    dataset = options.with_best_known(combined(sources))
    summary = summarize(dataset, method=options.method, level=options.level)
    write_report(dataset, summary, page, figures, sources, options.method, options.level)
    say(f"Wrote {page}, and its figures in {figures}")
    return 0
