import json

import pandas as pd
import pytest

from iqp_core import InputError
from pipeline.statistics import combine, summarize
from pipeline.statistics.combining import without_solves
from tests.support.datasets import made_up, unfinished, with_rates


def test_overlapping_parts_add_up_to_the_whole():
    whole = made_up(n=[10, 50, 100])
    parts = [
        whole.sel(n=[50, 100]),
        whole.sel(n=[10, 50], rules=["none", "strong"]),
        whole.sel(n=[10], rules=["paper"]),
        whole.isel(replicate=slice(5)),
    ]
    pd.testing.assert_frame_equal(summarize(combine(parts)), summarize(whole))


def test_a_finished_result_replaces_a_failed_one():
    whole = made_up()
    broken = unfinished(whole, "failed", whole.replicate == 3)
    broken["failure"] = broken.failure.where(broken.replicate != 3, "out of memory")
    combined = combine([broken, whole])
    pd.testing.assert_frame_equal(summarize(combined), summarize(whole))
    assert (combined.failure == "").all()


def test_other_seeds_are_other_instances():
    combined = combine([made_up(seed=0), made_up(seed=1), made_up(seed=0)])
    assert set(summarize(combined).replicates) == {30}


def test_models_are_matched_by_content_not_by_name():
    first = made_up(model=["a.lp", "b.lp"])
    second = first.assign_coords(
        model=["copy.lp", "a.lp"], model_hash=("model", ["hash of a.lp", "new"])
    )
    assert sorted(combine([first, second]).model.values) == ["a.lp", "a.lp (new)", "b.lp"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign_attrs(generator_version=2), "generator"),
        (lambda d: d.assign_attrs(rule_set_versions='{"none":1,"paper":1,"strong":2}'), "=strong"),
        (lambda d: d.assign_attrs(config=json.dumps({"time_limit": 5, "gap": 0.1})), "gaps"),
        (lambda d: with_rates(d, d.dominated_rate / 2), "different rates"),
        (lambda d: made_up(model=["a.lp"]), "model files"),
    ],
)
def test_incomparable_sweeps_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        combine([made_up(), change(made_up())])


def test_time_limits_do_not_matter_to_rates():
    other = made_up(n=[50]).assign_attrs(config=json.dumps({"time_limit": 60}))
    assert summarize(combine([made_up(), without_solves(other)])).n.unique().tolist() == [50, 100]


def own_family(name, digest, aliases=(), **options):
    code = {"own_code": {name: digest}, "own_code_aliases": {name: list(aliases)}}
    attributes = {key: json.dumps(value) for key, value in code.items()}
    return made_up(family=[name], **options).assign_attrs(attributes)


def test_a_family_under_two_names_counts_once():
    combined = combine([own_family("kcluster", "a"), own_family("lab.kcluster", "a")])
    assert combined.family.values.tolist() == ["kcluster"]
    assert set(summarize(combined).replicates) == {15}


def test_namesakes_with_the_same_instances_count_once_when_pooled():
    combined = combine([own_family("kcluster", "a"), own_family("lab.kcluster", "b")])
    assert set(summarize(combined, pool="family").replicates) == {15}


def test_namesakes_with_other_instances_stay_apart():
    other = own_family("lab.kcluster", "b")
    other = with_rates(other, other.dominated_rate / 2)
    combined = combine([own_family("kcluster", "a"), other])
    assert set(summarize(combined, pool="family").replicates) == {30}


def test_code_is_known_by_its_earlier_digests():
    older = own_family("lab.kcluster", "a")
    assert len(summarize(combine([older, own_family("lab.kcluster", "b", ["a"], n=[50])]))) == 6
    with pytest.raises(InputError, match="differs"):
        combine([older, own_family("lab.kcluster", "b", n=[50])])
