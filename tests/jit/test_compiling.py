import json
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from metaopt.jit.data import fresh_copy
from metaopt.kernels import Data, Shared, fast_kernel
from metaopt.search.randomness import random_bits, random_fields

PROBLEM = """
import numpy as np
import helpers
from metaopt import Binary, Problem, kernel

class Constant(Problem):
    def __init__(self, instance):
        self.space = Binary(2)

    @kernel
    def evaluate(data, x):
        return helpers.outer() + np.ones(3).sum()
"""
HELPERS = """
import json, pathlib
from numba import njit
from inner import inner
SCALE = json.loads(pathlib.Path("scale.json").read_text())

@njit
def outer():
    return SCALE * inner()
"""
INNER = "from numba import njit\n\n@njit\ndef inner():\n    return {}\n"
SOLVE = """
import json, metaopt
from numba.core import event
with event.install_recorder("numba:compile") as recorder:
    objective = metaopt.solve("problem.py:Constant", [0], "sa", evaluations=10).objective
print(json.dumps([objective, len(recorder.buffer)]))
"""


def test_a_second_process_compiles_nothing_and_an_edit_never_gives_the_old_answer(tmp_path):
    def solve():
        done = subprocess.run([sys.executable, "-c", SOLVE], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    files = {"problem.py": PROBLEM, "helpers.py": HELPERS, "inner.py": INNER.format(1), "scale.json": "10"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert solve()[0] == 13
    assert solve() == [13, 0]
    (tmp_path / "inner.py").write_text(INNER.format(2))  # a callee, two files away
    assert solve()[0] == 23
    (tmp_path / "scale.json").write_text("100")  # a constant that is in no source file
    assert solve()[0] == 203


RACE = """
from metaopt import kernel
@kernel
def triple(x):
    return 3 * x
print(triple(2), sum(triple.for_python.stats.cache_misses.values()))
"""


def test_one_process_fills_the_cache_and_a_damaged_entry_is_compiled_again(tmp_path):
    def start():
        environment = os.environ | {"METAOPT_CACHE_DIR": str(tmp_path)}
        return subprocess.Popen(
            [sys.executable, "-c", RACE], env=environment, stdout=subprocess.PIPE, text=True
        )

    assert sorted(each.communicate()[0] for each in [start(), start()]) == ["6 0\n", "6 1\n"]
    (entry,) = (path for path in tmp_path.glob("kernels/*/*") if not path.suffix)
    entry.write_bytes(entry.read_bytes()[:-100])
    assert start().communicate()[0] == "6 1\n"


@fast_kernel
def touch(data):
    data.count += 1
    data.inner.total += data.table[1, -1] + data.row[-1]
    data.row[0] = 5
    data.flag = not data.flag


def test_kernels_write_to_their_own_copy_of_the_data():
    row = np.array([1, 2], np.int32)
    data = Data(count=0, flag=False, row=row, same=row, table=Shared(np.eye(2)), inner=Data(total=0.5))
    copy = fresh_copy(pickle.loads(pickle.dumps(data)))
    touch(copy)
    assert (copy.count, copy.flag, copy.inner.total, copy.same.tolist()) == (1, True, 3.5, [5, 2])
    touch(fresh_copy(data))
    assert (data.count, data.inner.total, row.tolist()) == (0, 0.5, [1, 2])
    assert fresh_copy(data).table is data.table


def test_a_real_is_never_cut_down_to_fit_a_whole_number_field():
    @fast_kernel
    def halve(data):
        data.count = data.count / 2

    with pytest.raises(Exception, match="holds a whole number"):
        halve(Data(count=3))


def test_random_numbers_are_numpys_sfc64():
    source = Data(**random_fields(7))
    assert [random_bits(source) for _ in range(50)] == np.random.SFC64(7).random_raw(50).tolist()


def test_a_kernel_of_a_file_that_is_run_and_not_imported_works_again(tmp_path):
    (tmp_path / "adding.py").write_text(
        "from metaopt import kernel\n@kernel\ndef add(x):\n    return x + 7\n"
    )
    program = "import runpy; assert runpy.run_path('adding.py')['add'](1) == 8"
    assert [subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode for _ in range(2)] == [
        0,
        0,
    ]
