import heapq
from collections import Counter

from pipeline.cells import Generated
from pipeline.execution.backlog import Backlog


def cell(n):
    return Generated.from_plain(["general", n, 2, 0, 0.0, 5.0])


def simulate(replicates, seconds, workers):
    """Run on a pretend clock. Returns the batches in order, and when the last one ended."""
    backlog = Backlog({c: range(count) for c, count in replicates.items()})
    running, batches, now = [], [], 0.0
    while backlog or running:
        while backlog and len(running) < workers:
            batches.append(backlog.take(workers))
            heapq.heappush(running, (now + sum(seconds[c] for c, _ in batches[-1]), batches[-1]))
        now, finished = heapq.heappop(running)
        for c, _ in finished:
            backlog.observe(c, seconds[c])
    return batches, now


def test_long_instances_leave_no_tail_even_when_the_guess_was_backwards():
    replicates = {cell(10): 6, cell(100): 20_000, cell(200): 2_000}
    seconds = {cell(10): 10.0, cell(100): 0.002, cell(200): 0.02}
    batches, ended = simulate(replicates, seconds, workers=4)
    taken = Counter(instance for batch in batches for instance in batch)
    assert taken == Counter((c, r) for c, count in replicates.items() for r in range(count))
    assert ended < 1.02 * sum(seconds[c] for c, _ in taken) / 4


def test_batches_follow_measured_times():
    for seconds, fewest, most in ((0.001, 300, 1000), (0.1, 10, 20), (2.0, 1, 1)):
        batches, _ = simulate({cell(100): 5_000}, {cell(100): seconds}, workers=2)
        assert fewest <= len(batches[5]) <= most


def test_a_large_cluster_gets_longer_batches():
    small, large = (Backlog({cell(100): range(900_000)}).take(workers) for workers in (2, 200))
    assert len(large) > 3 * len(small)


def test_what_did_not_run_comes_back_in_order():
    backlog = Backlog({cell(10): range(1_000)})
    batch = backlog.take(1)
    backlog.put_back(batch[2:])
    assert len(backlog) == 998 and backlog.take(1)[:3] == batch[2:5]


def test_quick_work_calls_for_few_cores_once_it_is_timed():
    backlog = Backlog({cell(10): range(1_000)})
    assert backlog.slots == 1_000
    backlog.observe(cell(10), 0.025)
    assert backlog.slots == 3
