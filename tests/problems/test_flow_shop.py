import numpy as np
import pytest

import metaopt
from metaopt.problems.scheduling.flow_shop import greedy, lanes
from metaopt.runs.loading import expand_instances, load_problem

TIMES = [[3, 1, 4], [2, 5, 1]]
CAPTIONED = (
    "number of jobs, number of machines, seed, bounds :\n3 2 77 9 9\nprocessing times :\n3 1 4\n2 5 1\n"
)


def load_text(tmp_path, text):
    (tmp_path / "shop.txt").write_text(text)
    return load_problem("flow-shop", tmp_path / "shop.txt")


def makespan(times, order):
    ends = [0] * (len(times) + 1)
    for job in order:
        for machine, row in enumerate(times, 1):
            ends[machine] = max(ends[machine], ends[machine - 1]) + row[job]
    return ends[-1]


def test_a_schedule_worked_by_hand():
    assert metaopt.check("flow-shop", TIMES, [1, 2, 3]).objective == 11
    assert metaopt.check("flow-shop", TIMES, [2, 1, 3]).objective == 9
    assert metaopt.check("flow-shop", TIMES, [2, 2, 3]).violations == [
        "job 1 is missing",
        "job 2 occurs 2 times",
    ]


def test_taillards_files_equal_his_seeds_and_get_their_values(test_data):
    firsts = {"tai20_5": 1, "tai20_20": 21, "tai50_10": 41, "tai100_20": 81}
    for stem, first in firsts.items():
        blocks = expand_instances("flow-shop", [test_data / f"public/pfsp/{stem}.txt"])
        assert len(blocks) == 10
        for number, block in enumerate(blocks, first):
            read, named = load_problem("flow-shop", block), load_problem("flow-shop", f"ta{number:03}")
            assert (read.instance_hash, read.reference.value) == (named.instance_hash, named.reference.value)


def test_the_best_known_value_goes_by_content():
    assert len(expand_instances("flow-shop", ["ta*"])) == 120
    task = load_problem("flow-shop", "ta001")
    assert task.problem.dimensions == {"n": 20, "m": 5}
    times = task.problem.times.copy()
    assert load_problem("flow-shop", times).reference.value == 1278
    times[-1, -1] += 1
    assert load_problem("flow-shop", times).reference is None


def test_neh_gives_its_published_makespan_and_iterated_greedy_the_best_known():
    assert metaopt.solve("flow-shop", "ta001", "ls", evaluations=1).objective == 1286
    assert metaopt.solve("flow-shop", "ta011", "alns", evaluations=20_000_000, target=1582).gap == 0


@pytest.mark.parametrize("backwards", [False, True])
def test_each_lane_finds_its_jobs_best_other_place(backwards):
    problem = load_problem("flow-shop", "random:n=32,m=4").problem
    data, times, x = problem.data, problem.times.tolist(), np.arange(32, dtype=np.int32)
    data.batch[0] = x
    shift = -data.lane_times.ctypes.data % lanes.BYTES // 2
    data.lane_times.reshape(-1)[shift : shift + 4 * 32] = problem.times.reshape(-1)
    greedy._score_batch(data, x, backwards)
    for job in range(32):
        rest = [other for other in range(32) if other != job]
        spans = {place: makespan(times, [*rest[:place], job, *rest[place:]]) for place in rest}
        best = min(rest[::-1] if backwards else rest, key=spans.get)
        assert data.batch[1:, job].tolist() == [spans[best], best]


@pytest.mark.parametrize("total", [65_534, pytest.param(65_535, marks=pytest.mark.slow)])
def test_makespans_at_the_edge_of_16_bits(total):
    times = [[total - 60_000, 10_000, 20_000, 30_000]]
    assert metaopt.solve("flow-shop", times, "alns", evaluations=500).objective == total


@pytest.mark.slow
def test_long_times_do_not_overflow():
    metaopt.check_problem("flow-shop", np.random.default_rng(0).integers(0, 150_000_000, (4, 21)))


@pytest.mark.parametrize(
    "text",
    [CAPTIONED, "3 2\n3 1 4\n2 5 1", "3 2\n3 2\n1 5\n4 1", "3 2\n0 3 1 2\n0 1 1 5\n0 4 1 1\n"],
)
def test_each_layout(tmp_path, text):
    assert load_text(tmp_path, text).problem.times.tolist() == TIMES


def test_a_file_of_several_instances(tmp_path):
    load_text(tmp_path, CAPTIONED + CAPTIONED.replace("2 5 1", "2 5 9"))
    assert load_problem("flow-shop", f"{tmp_path}/shop.txt#2").problem.times[1, 2] == 9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2\n3 1 4\n", "cut off"),
        ("3 2\n3 1 4\n2 5", "line 3: this row of times needs 3 numbers"),
        ("3 2\n3 1 4\n2 -5 1", "line 3: a processing time must be at least 0"),
        ("3 2\n3 1 4\n2 5.5 1", "whole number"),
        ("3 2\n3 1 4\n2 5 1\n7 7 7", "line 4: expected the numbers of jobs and machines"),
        ("3 2\n0 3 1 2\n1 1 0 5\n0 4 1 1", "line 3: .* in order"),
        ("2 2\n0 3 1 2\n0 4000000000 1 5", "larger unit"),
    ],
)
def test_bad_files_are_refused(tmp_path, text, message):
    with pytest.raises(metaopt.InputError, match=message):
        load_text(tmp_path, text)
