from pathlib import Path

import nbclient
import nbformat
import pytest

import metaopt

NOTEBOOK = Path(__file__).parents[2] / "examples" / "notebook.ipynb"


@pytest.mark.slow
def test_the_notebook_goes_from_a_problem_to_a_report(tmp_path):
    notebook, shown = nbformat.read(NOTEBOOK, 4), []

    class Client(nbclient.NotebookClient):
        def process_message(self, message, *rest):
            shown.append(message["content"].get("data", {}))
            return super().process_message(message, *rest)

    Client(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    html = " ".join(each.get("text/html", "") for each in shown)
    for part in ("sa on Dock", "A feasible solution", "of 72 runs, 0 failed", "<progress", "beat random"):
        assert part in html
    assert any("image/png" in each for each in shown)
    runs = metaopt.load_results(tmp_path / "results" / "dock")
    assert set(runs.instance) == {f"day-{k}" for k in range(8)} and list(runs.status) == ["ok"] * 72
    assert (tmp_path / "results" / "dock" / "report" / "report.html").exists()


def test_a_users_text_stays_text():
    class Marked(metaopt.Problem):
        name = "<b>marked</b>"

        def __init__(self, instance):
            self.space = metaopt.Binary(2)

        def evaluate(self, x):
            return float(x.sum())

        def check(self, solution):
            return metaopt.Check(sum(solution), details={"<i>": "<script>"})

    for shown in (metaopt.solve(Marked, {}, "random", evaluations=3), metaopt.check(Marked, {}, [0, 1])):
        assert "&lt;script&gt;" in shown._repr_html_()
        assert not any(tag in shown._repr_html_() for tag in ("<b>", "<i>", "<script>"))
