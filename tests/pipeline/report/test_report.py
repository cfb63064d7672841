import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from iqp_core import InputError
from pipeline.commands.report import main
from pipeline.report.layout import choose_layout
from pipeline.statistics import summarize
from tests.support.datasets import made_up, stored, unfinished

FIGURES = ["ceiling", "proved", "rate", "rules", "time"]
MARKUP = "<img src=x onerror=alert(1)> $x^$ 模型.lp"
BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
# Loads the report into frames of each width, and writes what it measures into its own title.
PROBE = """<script>
function probe(width) {
  return new Promise(done => {
    const frame = Object.assign(document.createElement("iframe"), {width, srcdoc: REPORT});
    frame.onload = () => {
      const page = frame.contentDocument, panels = [...page.querySelectorAll("figure svg")];
      done({
        overflow: page.documentElement.scrollWidth - width,
        narrowest: Math.min(...panels.map(panel => panel.getBoundingClientRect().width)),
        blank: panels.filter(panel => panel.getBBox().width < 100).length,
        panels: panels.length,
      });
    };
    document.documentElement.append(frame);
  });
}
Promise.all([1280, 375].map(probe)).then(results => document.title = JSON.stringify(results));
</script>"""


def report_of(dataset, folder):
    assert main([str(stored(dataset, folder))]) == 0
    return (folder / "report.html").read_text(encoding="utf-8")


def figures_in(folder, ending):
    return sorted(path.stem for path in (folder / "figures").glob(f"*.{ending}"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    report_of(made_up(n=[10, 100], m=[2, 5, 10]), folder)
    return folder


def test_the_page_needs_nothing_else_and_its_figures_are_saved(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"https?:|<script|<link|src=", page)
    ids = re.findall(r' id="([^"]+)"', page)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:href="|url\()#([\w-]+)', page)) <= set(ids)
    assert "python -m pipeline sweep" in page
    assert figures_in(folder, "svg") == figures_in(folder, "pdf") == FIGURES


@pytest.mark.skipif(BROWSER is None, reason="no Chromium on PATH")
def test_in_a_browser_it_fits_a_laptop_and_a_phone(folder, tmp_path):
    page = json.dumps((folder / "report.html").read_text(encoding="utf-8")).replace("<", r"\u003c")
    probe = tmp_path / "probe.html"
    probe.write_text(PROBE.replace("REPORT", page))
    command = [BROWSER, "--headless", "--disable-gpu", f"--user-data-dir={tmp_path / 'profile'}"]
    command += ["--disable-background-networking", "--disable-component-update", "--no-first-run"]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND", "--virtual-time-budget=5000"]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    run = subprocess.run(
        [*command, "--dump-dom", probe.as_uri()], capture_output=True, text=True, timeout=120
    )
    if "No usable sandbox" in run.stderr:
        pytest.skip("Chromium cannot start its sandbox here")
    laptop, phone = json.loads(re.search(r"<title>(\[\{.*?)</title>", run.stdout)[1])
    for measured in (laptop, phone):
        assert measured["overflow"] <= 0 and measured["narrowest"] >= 280
        assert measured["blank"] == 0 and measured["panels"] >= len(FIGURES)


def test_names_and_failures_stay_text(tmp_path):
    dataset = made_up(model=[MARKUP, "$x^$<b>.lp", "bad.lp"])
    dataset = unfinished(dataset, "failed", dataset.model == "bad.lp")
    dataset["failure"] = dataset.failure.where(dataset.model != "bad.lp", "<script>line 3")
    page = report_of(dataset.assign_attrs(command=MARKUP), tmp_path)
    assert not re.search("<img|<script|<b>", page)
    assert "&lt;script&gt;line 3" in page
    assert "$x^$<b>.lp" in ElementTree.parse(tmp_path / "figures/rate.svg").getroot().itertext()


def test_one_unsolved_instance_makes_a_report_and_clears_older_figures(tmp_path):
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures/time.svg").touch()
    dataset = made_up(replicates=1, solver=["none"])
    page = report_of(unfinished(dataset, "not_requested", True, reduction=False), tmp_path)
    assert "Over 1 instance," in page
    assert figures_in(tmp_path, "svg") == ["rate", "rules"]


def test_a_sweep_that_has_not_begun_says_so(tmp_path):
    page = report_of(unfinished(made_up(n=[10, 50]), "pending", True), tmp_path)
    assert "No instance has finished yet" in page and "Pending: 90 reductions" in page


def test_several_sweeps_need_a_place_for_their_report(folder):
    with pytest.raises(InputError, match=r"to=FILE\.html"):
        main([str(folder), str(folder)])


@pytest.mark.parametrize(
    ("axes", "along", "panels", "pooled"),
    [
        ({}, "n", 1, []),
        ({"m": [2, 5, 10]}, "m", 1, []),
        ({"family": ["general", "separable"]}, "n", 2, []),
        ({"n": [10, 50], "m": [2, 5, 10], "correlation": [0.0, 1.0]}, "n", 6, []),
        ({"n": [10, 50], "m": [2, 5, 10], "capacity": range(1, 12)}, "capacity", 6, []),
        ({"n": range(10, 200, 10), "m": range(1, 9), "capacity": range(1, 5)}, "n", 4, ["m"]),
    ],
)
def test_the_figures_follow_the_axes_that_were_swept(axes, along, panels, pooled):
    dataset = made_up(replicates=1, rules=["strong"], **axes)
    layout = choose_layout(dataset, summarize(dataset), 18)
    assert (layout.along, len(layout.settings()), layout.pooled) == (along, panels, pooled)


def test_averaging_over_an_incomplete_grid_is_pointed_out():
    dataset = made_up(replicates=1, n=[10, 50], m=[2, 5])
    paired = unfinished(dataset, "not_requested", (dataset.n == 10) & (dataset.m == 5))
    assert choose_layout(dataset, summarize(dataset), 1).note == "Averaged over m."
    assert "incomplete" in choose_layout(paired, summarize(paired), 1).note


def test_a_contradiction_comes_before_the_findings(tmp_path):
    dataset = made_up(rules=["none"])
    dataset["failure"].loc[{"replicate": 2}] = "contradiction: -6 is not -7"
    page = report_of(dataset, tmp_path)
    assert page.index("CONTRADICTION") < page.index("Proved optimal") < page.index("-6 is not -7")


def test_long_names_stay_apart_in_titles_and_labels(tmp_path):
    names = [f"laboratory.generators.cluster(size={k}, density=0.25, weights=7)" for k in (3, 4)]
    report_of(made_up(replicates=2, family=names, n=[10, 50]), tmp_path)
    drawn = "".join(ElementTree.parse(tmp_path / "figures/rate.svg").getroot().itertext())
    assert all("".join(name.split()) in "".join(drawn.split()) for name in names)
    dataset = made_up(model=names)
    sheet = (layout := choose_layout(dataset, summarize(dataset), 1)).sheet("rate")
    layout.frame(sheet, sheet.panels[0], "")
    labels = {tick.get_text() for tick in sheet.panels[0].get_yticklabels()}
    assert len(labels) == 2 and max(map(len, labels)) <= 22
