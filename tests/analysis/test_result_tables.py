from pathlib import Path

import pytest

from metaopt import InputError
from metaopt.analysis.result_tables import read_outside

TABLES = Path(__file__).with_name("tables")


def read(source, folder=None):
    if folder:
        (folder / "paper.csv").write_text(source.replace(" / ", "\n"))
    warnings = []
    return read_outside(folder / "paper.csv" if folder else TABLES / source, warnings), " ".join(warnings)


def test_a_summary_row_is_no_instance(tmp_path):
    runs, warnings = read("07-results.csv")
    assert set(runs["instance"]) == {"p1", "p2", "p3", "p4", "p5"} and "left out: Average" in warnings
    names = ["Avg. gap (%)", "TOTAL:", "Set A mean", "# best", "Std", "Sum Squares", "mean-7", "max100"]
    runs, _ = read(" / ".join(["instance,algorithm,objective", *(f"{name},A,1" for name in names)]), tmp_path)
    assert list(runs["instance"]) == names[-3:]


def test_a_status_counts_under_any_heading(tmp_path):
    runs, warnings = read("08-results.csv")
    assert list(runs["feasible"]) == list(runs["algorithm"] == "B") and not warnings
    runs, warnings = read("instance,algorithm,objective,outcome,host / a,A,1,Failed,x / b,A,2,OK,y", tmp_path)
    assert list(runs["failed"]) == [True, False] and warnings == "Not used in paper.csv: the column 'host'."


def test_a_wide_table_has_a_column_for_each_algorithm(tmp_path):
    runs, _ = read("15-wide.csv")
    assert runs.query("instance == 'p2'")[["algorithm", "objective", "best_known"]].values.tolist() == [
        ["GA", 202, 200],
        ["SA", 208, 200],
    ]
    paper = "Table 3 / Name,n,Opt,GA,GA time (s),GA gap,SA / a,50,10*,10*,3.1,0,- / b,75,20,21,4.5,5,22 / Mean,,15"
    runs, warnings = read(paper, tmp_path)
    assert runs["objective"].fillna(0).tolist() == [10, 21, 0, 22] and runs["failed"].sum() == 1
    assert (
        "an algorithm: GA, SA." in warnings
        and "'n', the column 'GA time (s)', the column 'GA gap'" in warnings
    )


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("instance,GA,,SA, / ,best,time,best,time / a,1,2,3,4", "one row of headings"),
        ("instance,cost,time / a,1,2", "Nor is there a column"),
        ("instance,algorithm,cost / a,A,2", "lacks objective"),
    ],
)
def test_other_shapes_are_refused(table, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(table, tmp_path)
