"""The report as Chromium, LaTeX and iohinspector see it."""

import json
import math
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from metaopt import compare
from metaopt.analysis.distributions import draw_boxes, far_behind
from metaopt.analysis.iohanalyzer import check_export_folder, export_traces
from metaopt.analysis.style import looks_of
from metaopt.files.errors import InputError

NAMES = [
    "sa",
    "ga(population=100, mutation_rate=0.05, crossover=order)",
    "W" * 40,
    "_a_b% $x^$ λ",
    "ls",
    "random",
]
MEASURE = """<script>
document.querySelectorAll("details").forEach(each => each.open = true);
document.title = JSON.stringify({
  hidden: [...document.querySelectorAll("html, .scroll")].map(each => each.scrollWidth - each.clientWidth),
  sizes: [...document.querySelectorAll("td, th")].map(each => parseFloat(getComputedStyle(each).fontSize)),
});
</script>"""


def need(*programs):
    if missing := [name for name in programs if not shutil.which(name)]:
        pytest.skip(f"{missing[0]} is not installed")


@pytest.fixture(scope="module")
def report(tmp_path_factory, runs, write_sweep):
    random, rows = np.random.default_rng(0), []
    params = json.dumps({f"a_rather_long_parameter_{k}": k / 7 for k in range(25)})
    for k in range(8):
        for rank, name in enumerate(NAMES):
            results = [(12, -1234567.8 + 900 * rank + x) for x in random.normal(0, 700, 6)]
            fields = {"best_known": -1234567.8, "best_known_fleet": 12, "bound": -2e6, "params": params}
            rows += runs(f"a-long-name-of-an-instance_{k}", name, results + ["failed"] * (k == 0), **fields)
    for row in rows:
        row |= {"trace": [(1, 0, 13), (200, row["objective"], 12)], "solution": "[0]"}
    return compare(write_sweep(tmp_path_factory.mktemp("sweep"), rows), control="sa").report


@pytest.mark.slow
def test_chromium_shows_every_column_at_1100_pixels(report, tmp_path):
    need("chromium")
    page = re.sub(r'<meta http-equiv="Content-Security-Policy".*?>', "", report.read_text("utf-8"))
    (tmp_path / "page.html").write_text(page + MEASURE, "utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --window-size=1100,900 --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        "chromium",
        *flags.split(),
        f"--user-data-dir={tmp_path / 'user'}",
        (tmp_path / "page.html").as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, text=True, check=True, timeout=200).stdout
    seen = json.loads(re.search("<title>(.*?)</title>", shown)[1])
    assert len(seen["hidden"]) > 15 and max(seen["hidden"]) <= 0
    assert min(seen["sizes"]) * 0.75 >= 7


@pytest.mark.slow
def test_latex_fits_every_table_in_readable_type(report):
    need("pdflatex", "bibtex", "pdftohtml")
    folder = report.parent
    inputs = [rf"\input{{tables/{path.name}}}\clearpage" for path in sorted(folder.glob("tables/*.tex"))]
    start = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}\input{methods/methods}"
    end = r"\nocite{*}\bibliographystyle{plain}\bibliography{methods/references}\end{document}"
    (folder / "all.tex").write_text("\n".join([start, *inputs, end]))
    for command in ("pdflatex -halt-on-error all", "bibtex all", *["pdflatex -halt-on-error all"] * 2):
        done = subprocess.run(command.split(), cwd=folder, capture_output=True, stdin=subprocess.DEVNULL)
        assert done.returncode == 0, done.stdout.decode(errors="replace")[-2000:]
    assert (
        re.findall(r"Overfull.*|Float too large.*|.*undefined.*", (folder / "all.log").read_text("latin-1"))
        == []
    )
    text = subprocess.check_output(
        ["pdftohtml", "-xml", "-zoom", "1", "-stdout", "all.pdf"], cwd=folder, text=True
    )
    # Poppler only guesses the size of a bitmap font, which a small TeX installation uses for the dollar sign.
    sizes = re.findall(r'<fontspec id="\d+" size="(\d+)" family="\w+\+', text)
    assert len(inputs) > 10 and min(map(int, sizes)) >= 7


def test_an_algorithm_far_behind_does_not_set_the_axis(study_of, runs):
    rows = runs("x", "a", [100, 102]) + runs("x", "b", [103, 105]) + runs("x", "random", [900, 950])
    study, names = study_of(rows), ["a", "b", "random"]
    (axes,) = draw_boxes(study.runs, {0: study.instances[0]}, names, looks_of(names)).axes
    assert 99 < axes.get_xlim()[0] < 100 < 105 < axes.get_xlim()[1] < 106
    assert [text.get_text() for text in axes.texts] == ["925 →"]
    assert far_behind(study.runs[study.runs["algorithm"] != "a"]) == []


@pytest.mark.parametrize("sign", [1, -1])
def test_iohinspector_reads_the_export(study_of, runs, tmp_path, sign):
    iohinspector = pytest.importorskip("iohinspector")
    rows = runs("x", "../a b", [sign * 10.5, "failed", sign * 7], maximise=[sign < 0]) + runs(
        "x", "bare", [1], maximise=[sign < 0]
    )
    rows[0]["trace"], rows[2]["trace"] = [(1, sign * 30), (40, sign * 10.5)], [(9, sign * 7)]
    study = study_of(rows)
    export_traces(study_of(runs("y", "earlier", [1], trace=[(1, 1)])), tmp_path / "ioh")
    export_traces(study, tmp_path / "ioh")
    manager = iohinspector.DataManager()
    manager.add_folder(str(tmp_path / "ioh"))
    assert (
        manager.overview.select("algorithm_name", "function_name", "evals").rows()
        == [("../a b", "x", 1000)] * 3
    )
    assert manager.functions[0].maximization == (sign < 0)
    read = [
        (run, n, sign * y)
        for run, n, y in manager.load(False).select("run_id", "evaluations", "raw_y").rows()
    ]
    assert read == [
        *[(1, 1, 30), (1, 40, 10.5), (1, 1000, 10.5)],
        *[(2, 1, math.inf), (2, 1000, math.inf)],
        *[(3, 1, math.inf), (3, 9, 7), (3, 1000, 7)],
    ]
    assert "leaves out 1 run of bare" in study.warnings[-1]
    with pytest.raises(InputError, match="holds other files"):
        check_export_folder(tmp_path)
