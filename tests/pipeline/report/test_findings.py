import re

import numpy as np
import xarray as xr

from benchmarks.findings import claims_any, null_sweep
from pipeline.commands.aggregate import main as aggregate
from pipeline.report.findings import findings
from pipeline.statistics import summarize
from pipeline.tables.closing import closing_display
from tests.support.datasets import made_up, stored, unfinished, with_rates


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
        "With rules=strong, taking n from 100 to 200 raised the dominated rate by 8.0 points for "
        "family=separable, and lowered it by 8.0 points for family=general."
    )
    assert sentence_on(shifted(dataset, 0), "With rules=strong, n had no clear effect")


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
    found = re.search(r"(\S+) points \[(\S+), (\S+)\] less", sentence_on(dataset, "In all"))
    assert 0 < float(found[2]) < float(found[1]) < float(found[3])


def test_an_effect_in_one_part_alone_is_told():
    dataset = made_up(replicates=20, n=[100, 200], m=[2, 5])
    noise = xr.DataArray(np.random.default_rng(0).normal(0, 1, 20), dims="replicate")
    points = (dataset.n == 200) * xr.where(dataset.m == 2, 6, 30 * (noise - noise.mean()) - 6)
    assert "by 6.0 points at m=2." in sentence_on(
        shifted(dataset, points.clip(-45, 45)), "taking n"
    )


def test_sweeps_with_no_true_effect_seldom_claim_one():
    sweeps = [null_sweep("skewed", 10, seed, n=[10, 50], m=[2, 5]) for seed in range(20)]
    assert sum(map(claims_any, sweeps)) <= 1
    larger = sweeps[0].fixed_rate / 4 + 0.5 * (sweeps[0].n == 50)
    assert claims_any(
        sweeps[0].assign(dominated_rate=larger, fixed_rate=larger, removed_rate=larger)
    )


def with_own_rule(**axes):
    dataset = made_up(rules=["none", "strong", "probing"], **axes)
    return dataset.assign_coords(rules=np.array(["none", "strong", "lab.peel"], dtype=object))


def test_every_sentence_names_its_rule_set_and_solver():
    dataset = with_own_rule(n=[10, 100], solver=["native", "scip"])
    sentences = findings(dataset, summarize(dataset), "auto", 0.95)
    assert all("rules=" in sentence for sentence in sentences)
    for rules in ("strong", "lab.peel"):
        for solver in ("native", "scip"):
            assert sentence_on(dataset, f"With rules={rules} and solver={solver}, reducing first")
    assert sentences[-1].count("30 of 30 with rules=strong") == 2 and "60" not in sentences[-1]


def test_unfinished_solves_are_counted_by_solver():
    dataset = made_up(rules=["strong"], solver=["native", "scip"])
    dataset = unfinished(dataset, "pending", dataset.replicate < 2, reduction=False)
    notes = closing_display(dataset, summarize(dataset)).notes
    assert "Pending: 2 solves by solver=native and 2 solves by solver=scip." in notes


def test_a_refuted_rule_never_gets_the_headline():
    dataset = with_own_rule()
    assert "rules=lab.peel removed" in findings(dataset, summarize(dataset), "auto", 0.95)[0]
    dataset["objective"].loc[{"rules": "lab.peel", "replicate": 0}] = -6
    sentences = findings(dataset, summarize(dataset), "auto", 0.95)
    assert "rules=strong removed" in sentences[0]
    assert [s for s in sentences if "lab.peel" in s] == [
        "rules=lab.peel can lose the optimum, so nothing is concluded from its rates."
    ]


def fixing_all():
    """`strong` leaves nothing, though it fixes at 1 some that are 0 in another optimum."""
    dataset = made_up()
    remaining = dataset.remaining.where(dataset.rules != "strong", 0)
    return dataset.assign(remaining=remaining, fixed_rate=1 - remaining / 100)


def test_tables_say_which_removals_they_count(tmp_path, capsys):
    folder = str(stored(fixing_all(), tmp_path))
    for rate, meaning in (("dominated", "removed at 0"), ("fixed", "fixed at any value")):
        aggregate([folder, "table=gains", f"rate={rate}"])
        text = " ".join(capsys.readouterr().out.split())
        assert text.startswith(f"{rate.capitalize()} rate gained") and meaning in text
    assert "at any value, and" in sentence_on(fixing_all(), "Over 15")


def test_a_cell_with_nothing_left_shows_no_room():
    assert summarize(fixing_all()).set_index("rules").ceiling_share_mean["strong"] == 1


def test_random_code_is_pointed_out():
    dataset = with_own_rule().assign_attrs(own_code_random='["lab.peel"]')
    notes = closing_display(dataset, summarize(dataset)).notes
    assert any(note.startswith("Random: lab.peel") for note in notes)
