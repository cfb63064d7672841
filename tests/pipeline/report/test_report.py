import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
import xarray as xr

from iqp_core import InputError
from pipeline.commands.report import main
from pipeline.report.findings import findings
from pipeline.report.layout import choose_layout
from pipeline.statistics import summarize
from tests.support.datasets import made_up, stored, unfinished, with_rates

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


def test_the_findings_follow_the_data():
    dataset = made_up()
    rate = float(dataset.dominated_rate.sel(rules="strong").mean())
    text = " ".join(findings(dataset, summarize(dataset), "auto", 0.95))
    assert f"removed {100 * rate:.1f}%" in text and "saved time" in text
    dataset["reduce_seconds"].loc[{"rules": "strong"}] = 9
    assert "cost more time" in " ".join(findings(dataset, summarize(dataset), "auto", 0.95))


def sentence_on(dataset, subject):
    [sentence] = [s for s in findings(dataset, summarize(dataset), "auto", 0.95) if subject in s]
    return sentence


def shifted(dataset, points):
    """Rates near a half, moved by so many points."""
    noise = dataset.replicate % 5 / 100
    return with_rates(dataset, (0.5 + noise + points / 100) * (dataset.rules != "none"))


def test_opposite_effects_on_two_families_are_both_told():
    dataset = made_up(family=["general", "separable"], n=[100, 200])
    points = (dataset.n == 200) * xr.where(dataset.family == "general", -8, 8)
    assert sentence_on(shifted(dataset, points), "taking n") == (
        "All else being equal, taking n from 100 to 200 lowered the rate by 8.0 points for "
        "family=general. It raised the rate by 8.0 points for family=separable."
    )
    alike = shifted(dataset, (dataset.n == 200) * 8)
    assert sentence_on(alike, "taking n").endswith("200 raised the rate by 8.0 points.")
    assert sentence_on(shifted(dataset, 0), "taking n").endswith("200 had no clear effect.")


def test_opposite_effects_within_a_family_are_both_told():
    dataset = made_up(n=[100, 200, 300], m=[2, 5])
    by_rows = shifted(dataset, (dataset.n > 100) * xr.where(dataset.m == 2, 9, -9))
    assert "up 9.0 points at m=2, and down 9.0 points at m=5" in sentence_on(by_rows, "taking n")
    peaked = sentence_on(shifted(dataset, (dataset.n == 200) * 7), "taking n")
    assert "up 7.0 points from 100 to 200, and down 7.0 points from 200 to 300" in peaked


def test_time_saved_and_time_lost_are_both_told():
    dataset = made_up(n=[10, 100])
    dataset["reduce_seconds"].loc[{"rules": "strong", "n": 10}] = 0.2
    told = sentence_on(dataset, "reducing first")
    assert re.search(r"saved time at n=100 .* but cost more time than it saved at n=10 ", told)


def test_one_time_out_does_not_hide_a_slowdown():
    dataset = made_up()
    dataset["reduce_seconds"].loc[{"rules": "strong"}] = 9
    dataset["status"].loc[{"rules": "none", "replicate": 0}] = "time_limit"
    told = sentence_on(dataset, "reducing first")
    assert "cost more time than it saved, with time-outs counted at their limit" in told


def test_a_loss_and_its_interval_have_the_same_sign():
    dataset = made_up()
    dataset = with_rates(
        dataset, dataset.dominated_rate * xr.where(dataset.rules == "strong", 0.1, 1)
    )
    found = re.search(r"is (\S+) points less .* \[(\S+), (\S+)\]", sentence_on(dataset, "That is"))
    assert 0 < float(found[2]) < float(found[1]) < float(found[3])


def test_a_contradiction_comes_before_the_findings(tmp_path):
    dataset = made_up(rules=["none"])
    dataset["failure"].loc[{"replicate": 2}] = "contradiction: -6 is not -7"
    page = report_of(dataset, tmp_path)
    assert page.index("CONTRADICTION") < page.index("Proved optimal") < page.index("-6 is not -7")
