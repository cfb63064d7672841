"""The `report` command, which rebuilds a sweep's page and figures from its dataset."""

from collections.abc import Sequence

from iqp_core import InputError
from pipeline.console import say
from pipeline.settings.arguments import is_url
from pipeline.statistics.arguments import AnalysisParser, destination, open_all

_EXAMPLES = """\
  python -m pipeline report out=outputs/default
  python -m pipeline report out=outputs/a out=outputs/b to=both.html"""


def main(argv: Sequence[str]) -> int:
    parser = AnalysisParser("report", "Rebuild report.html and its figures.", _EXAMPLES)
    parser.key("to", "write the page here, with its figures in FILE-figures", metavar="FILE.html")
    options = parser.read(argv)
    if options.to is None and len(options.sweeps) > 1:
        raise InputError("A report on several sweeps belongs to none of them: add to=FILE.html.")
    if options.to is None and is_url(options.sweeps[0]):
        raise InputError("A report on a sweep at a URL needs a place here: add to=FILE.html.")
    if options.to is not None and not options.to.lower().endswith((".html", ".htm")):
        raise InputError(f"to={options.to} should end in .html.")

    from pipeline.report.page import write_report
    from pipeline.statistics import combine, summarize
    from pipeline.statistics.store import output_folder

    sources = open_all(options)
    if options.to is None:
        page = output_folder(options.sweeps[0]) / "report.html"
        figures = page.with_name("figures")
    else:
        page = destination(options.to)
        figures = page.with_name(f"{page.stem}-figures")
    dataset = combine(sources)
    summary = summarize(dataset, method=options.method, level=options.level)
    write_report(dataset, summary, page, figures, sources, options.method, options.level)
    say(f"Wrote {page}, and its figures in {figures}")
    return 0
