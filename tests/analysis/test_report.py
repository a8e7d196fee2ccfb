"""The report, its files, and the command."""

import base64
import csv
import html
import json
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import pytest
import typer
from typer.testing import CliRunner

from metaopt.analysis.comparison import compare
from metaopt.analysis.fronts import save_front
from metaopt.analysis.latex import latex_text
from metaopt.analysis.pictures import save_picture
from metaopt.analysis.sheets import measured, percent
from metaopt.cli.compare import compare as compare_command
from metaopt.files.errors import InputError
from metaopt.model.picture import Box, Line, Picture, Points

NAMES = ["<script>alert(1)</script>", "_a_b% $x^$", "=1+1"]
PICTURE = Picture(
    [Line([0, 1], [0, 2])],
    [Points([0], [0], label="_depot")],
    [Box(0, 0, 1, 1, 0, "$job")],
    rows=["<m>", "n"],
)


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [(name, value) for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture(scope="module")
def found(tmp_path_factory, runs, write_sweep):
    rows = []
    for rank, name in enumerate(NAMES):
        results = [(3, 100 + 10 * rank + seed) for seed in range(5)]
        rows += runs("<i>x", name, [*results, "failed"], problem="../routes")
        rows += runs("f", name, [[[rank, 9 + seed], [9, rank]] for seed in range(6)], problem="zdt")
    for row in rows:
        if row["objective"]:
            row["trace"] = [(1, 300, 4), (50, row["objective"], 3)]
    folder = write_sweep(tmp_path_factory.mktemp("sweep"), rows)
    (folder / "pictures").mkdir()
    (folder / "pictures" / f"{rows[0]['run_id']}.json").write_text(PICTURE.to_json())
    (folder / "pictures" / f"{rows[6]['run_id']}.json").write_text('{"lines": [')
    return compare([folder])


def test_every_kind_of_figure_is_written_as_pdf_and_svg(found):
    figures = found.report.parent / "figures"
    kinds = "critical-difference boxes performance-profile run-time-ecdf convergence solution-i-x"
    stems = [f"routes-{kind}" for kind in kinds.split()]
    for stem in (
        *stems,
        "critical-difference",
        "zdt-fronts-f",
        "zdt-attainment-f",
        "zdt-igd-critical-difference",
    ):
        assert (figures / f"{stem}.pdf").read_bytes().startswith(b"%PDF")
        assert ElementTree.parse(figures / f"{stem}.svg").getroot().tag.endswith("svg")
    assert any("is damaged, so f has no picture" in warning for warning in found.warnings)


def test_the_page_loads_nothing_and_its_links_lead_to_files(found):
    page = Parsed(found.report)
    assert found.report.parts[-2:] == ("report", "report.html")
    assert len(page.links) > 40
    for attribute, link in page.links:
        assert link.startswith(("data:", "#")) or (
            attribute == "href" and (found.report.parent / link).is_file()
        )
    assert all(line in page.text for line in (*found.verdict.splitlines(), *found.warnings))


def test_a_notebook_shows_the_whole_verdict_as_text(found):
    shown = found._repr_html_()
    assert all(html.escape(line) in shown for line in found.verdict.splitlines()) and "<script>" not in shown


def test_names_stay_text_everywhere(found):
    page, tables = Parsed(found.report), found.report.parent / "tables"
    assert not page.tags & {"script", "i"}
    assert all(name in page.text for name in NAMES)
    images = [
        base64.b64decode(link.partition(",")[2]) for attribute, link in page.links if attribute == "src"
    ]
    for image in images[:2]:
        assert all(name in "".join(ElementTree.fromstring(image).itertext()) for name in NAMES)

    for path in tables.glob("*.csv"):
        cells = [cell for row in csv.reader(path.read_text("utf-8").splitlines()) for cell in row]
        assert not any(cell.startswith("=") for cell in cells)
    assert "\n'=1+1,3.0," in (tables / "ranking.csv").read_text()
    assert r"\_a\_b\% \$x\textasciicircum{}\$ & 2.00" in (tables / "ranking.tex").read_text()
    assert list(found.ranking["algorithm"]) == list(found.tables["ranking"]["algorithm"]) == NAMES


def test_json_is_strict(found):
    value = strict(found.to_json())
    assert not value["too_few"] and value["test"] == "van-elteren"
    assert value["ranking"][0]["mean_gap"] is None
    assert value["problems"]["zdt"]["by_igd_plus"]["test"] == "mann-whitney"


def test_numbers_and_latex():
    assert latex_text("[a]--b & \\c~\n") == r"{[}a{]}-{}-b \& \textbackslash{}c\textasciitilde{} "
    assert [measured(x, 2) for x in (0.0, -3e-9, 524.611, 2e20)] == [
        "0",
        "-3.00e-09",
        "524.61",
        "2.000000e+20",
    ]
    assert [percent(x) for x in (0, 0.001, 0.999, 1)] == ["0", "1", "99", "100"]


def test_the_command_prints_words_or_json_and_replaces_its_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    app = typer.Typer()
    app.command()(compare_command)
    (tmp_path / "two.csv").write_text("instance,algorithm,objective\nx,[bold]a,1\nx,b,2\n")
    (tmp_path / "one.csv").write_text("instance,algorithm,objective\nx,a,\n")
    words = CliRunner().invoke(app, ["two.csv"], catch_exceptions=False).stdout
    assert "\n[bold]a  " in words and "cannot be told apart" in words and "Warning: Smaller" in words

    assert "Pairwise tests" not in Parsed(tmp_path / "report" / "report.html").text
    figures = tmp_path / "report" / "figures"
    assert [
        path.stem for path in figures.glob("*.pdf") if "boxes" in path.stem or "critical" in path.stem
    ] == ["results-boxes"]
    (figures / "mine.pdf").write_text("kept")
    value = strict(CliRunner().invoke(app, ["one.csv", "--json"], catch_exceptions=False).stdout)
    assert value["verdict"].startswith("Only a was run")
    assert [path.name for path in figures.iterdir()] == ["mine.pdf"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", ["failed", "zeros", "disjoint", "many", "three objectives", "decades", "solver", "noisy"]
)
def test_odd_sweeps_get_a_report(tmp_path, runs, write_sweep, case):
    three = {"objective_names": ["a", "b", "c"], "maximise": [False, True, False]}
    uncounted = {"evaluations": None, "budget_evaluations": None, "budget_seconds": 1, "bound": 1}
    rows, words = {
        "failed": (runs("x", "a", ["failed"]) + runs("x", "b", ["failed"]), "No run found a feasible"),
        "zeros": ([r for i in "xy" for a in "abc" for r in runs(i, a, [0], trace=[(0, 0)])], "same result"),
        "disjoint": (
            runs("x", "a", [1]) + runs("y", "b", [[]], problem="zdt"),
            "No instance was run by every",
        ),
        "many": (
            [r for k in range(12) for r in runs("x", f"ga-{k}" * k + "a", [k, 9])],
            "cannot be told apart",
        ),
        "three objectives": (runs("x", "a", [[[1, 2, 3], [0, 1, 4]], "failed"], **three), "Only a was run"),
        "decades": (runs("x", "a", [1e-12, 1e4], trace=[(1, 1e6), (9, 1e4)]), "Only a was run"),
        "solver": (
            runs("x", "a", [2, 2], trace=[(1, 2)]) + runs("x", "b", [1, 1], trace=[(5, 1)], **uncounted),
            "Unequal budgets",
        ),
        "noisy": (runs("x", "a", [1], trace=[(1, 0.5)], standard_error=0.2, best_known=2), "Only a was run"),
    }[case]
    found = compare(write_sweep(tmp_path, rows))
    assert words in strict(found.to_json())["verdict"]
    assert words in Parsed(found.report).text
    if case in ("solver", "noisy"):
        assert ("tsp-targets" in found.tables) == ("tsp-bounds" in found.tables) == (case == "solver")


def test_bad_arguments(tmp_path, runs, write_sweep):
    sweep = write_sweep(tmp_path / "sweep", runs("x", "a", [1]))
    (tmp_path / "file").write_text("mine")
    (tmp_path / "empty" / "runs").mkdir(parents=True)
    for sources, out, message in [
        ([], None, "at least one"),
        ([3], None, "not int"),
        ([tmp_path / "nowhere"], None, "no such folder or file"),
        ([tmp_path], None, "not the results of a sweep"),
        ([tmp_path / "empty"], None, "no finished runs"),
        ([sweep], tmp_path / "file" / "report", "is a file"),
        ([sweep], sweep / "runs", "among the stored results"),
    ]:
        with pytest.raises(InputError, match=message):
            compare(*sources, out=out)


def test_pictures_and_fronts_are_saved_by_suffix(tmp_path):
    settings = dict(matplotlib.rcParams.items())
    save_picture(PICTURE, tmp_path / "a.PNG")
    save_front([[1, 2], [2, 1]], ["cost", "$risk"], tmp_path / "b.svg")
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")
    assert ">$risk<" in (tmp_path / "b.svg").read_text("utf-8")
    assert dict(matplotlib.rcParams.items()) == settings
    with pytest.raises(InputError, match=r"must end in \.png, \.svg or \.pdf"):
        save_picture(PICTURE, tmp_path / "a.jpg")
    with pytest.raises(InputError, match="a column for each"):
        save_front([[1, 2, 3]], ["a", "b"], tmp_path / "c.png")


def test_the_command_is_light_and_the_analysis_loads_no_solver():
    script = (
        "import sys, metaopt.cli.compare; assert 'pandas' not in sys.modules; "
        "import metaopt.analysis.comparison; assert not {'ray', 'numba', 'optuna'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
