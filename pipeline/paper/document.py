"""Put the examples, figures and tables into one folder."""

from pathlib import Path

from pipeline.paper.examples import examples_display, work_examples
from pipeline.paper.figures import save_figure
from pipeline.paper.tables import comparison, table_displays
from pipeline.statistics import open_sweep
from pipeline.tables.exports import as_latex, as_markdown, save_csv, save_text
from pipeline.tables.plain_text import as_text


def write_document(out: Path, sweep: Path) -> str:
    """Returns the tables as plain text."""
    examples, table = work_examples(), comparison(open_sweep(sweep))
    overview, tables = examples_display(examples), table_displays(table)

    parts = ["# Sah and Varma's results, recomputed\n", "## Examples\n", as_markdown(overview)]
    for number, example in enumerate(examples, start=1):
        save_figure(example, out / f"figure{number}")
        parts += [
            f"### Example {example.name}\n",
            "".join(f"- {sentence}\n" for sentence in example.sentences()),
            f"![Figure {number}: the objective of example {example.name}](figure{number}.png)\n",
        ]
    parts += ["## Tables\n", *map(as_markdown, tables.values())]
    parts.append(
        f"The instances behind the tables have their own [report]({sweep.name}/report.html).\n"
    )
    save_text("\n".join(parts), out / "reproduction.md")
    save_csv(table, out / "tables.csv")

    displays = {"examples": overview, **tables}
    for name, display in displays.items():
        save_text(as_latex(display), out / f"{name}.tex")
    return "\n".join(map(as_text, displays.values()))
