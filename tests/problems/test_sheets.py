"""People's own sheets and other solvers' files. The values were worked out by hand."""

import csv
import json
import warnings
import zipfile
from pathlib import Path

import pytest

import metaopt
from metaopt import InputError

CASES = Path(__file__).with_name("sheets")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def write(tmp_path):
    def write(text, name="stops.csv"):
        (tmp_path / name).write_text(text.replace(" / ", "\n") + "\n")
        return tmp_path / name

    return write


def check(problem, instance, solution, **options):
    options = {name: CASES / each if isinstance(each, str) else each for name, each in options.items()}
    solution = CASES / solution if isinstance(solution, str) else solution
    return metaopt.check(problem, CASES / instance, solution, options=options)


def workbook(path, **sheets):
    """Numbers as numbers; a float in a tuple is a time of day."""

    def cell(value):
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c s="1"><v>{value[0]}</v></c>' if isinstance(value, tuple) else f"<c><v>{value}</v></c>"

    relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    with zipfile.ZipFile(path, "w") as book, zipfile.ZipFile(CASES / "14-book.xlsx") as sample:
        for name in ("[Content_Types].xml", "_rels/.rels"):
            book.writestr(name, sample.read(name))
        listed = "".join(f'<sheet name="{name}" sheetId="1" r:id="{name}"/>' for name in sheets)
        book.writestr(
            "xl/workbook.xml", f'<workbook xmlns:r="{relations}"><sheets>{listed}</sheets></workbook>'
        )
        links = "".join(
            f'<Relationship Id="{name}" Type="{relations}/worksheet" Target="worksheets/{name}.xml"/>'
            for name in sheets
        )
        book.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        styles = '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="20"/></cellXfs></styleSheet>'
        book.writestr("xl/styles.xml", styles)
        for name, rows in sheets.items():
            data = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
            book.writestr(
                f"xl/worksheets/{name}.xml", f"<worksheet><sheetData>{data}</sheetData></worksheet>"
            )
    return path


@pytest.mark.parametrize(
    ("problem", "instance", "solution", "options", "objective"),
    [
        ("tsp", "01-stops.csv", "01-tour.json", {"distances": "01-roads.csv"}, 15),
        ("tsp", "02-stops.csv", "02-tour.json", {"distances": "02-roads.csv"}, 15),
        ("mdvrp", "04-stops.csv", [{"depot": k, "customers": [k]} for k in (1, 2)], {"capacity": 9}, 12),
        ("cvrp", "05-plain.vrp", "05-plain.sol", {"rounded": False}, 2 + 4 * 2**0.5),
        ("tsp", "06-small.tsp", [1, 3, 2, 4], {"rounded": False}, 1.2),
        ("vrptw", "09-detour.vrp", "09-routes.json", {}, 15),
        ("vrptw", "10-wait.vrp", "10-routes.json", {}, 15),
        ("tsp", "12-stops.csv", "11-tour.json", {}, 12),
        ("flow-shop", "13-shop.txt", "11-tour.json", {}, 29),
        ("cvrp", "14-book.xlsx", "03-routes.json", {"capacity": 10}, 12),
        ("tsp", "18-three.tsp", "18-tour.sol", {}, 12),
    ],
)
def test_the_right_value(problem, instance, solution, options, objective):
    found = check(problem, instance, solution, **options)
    assert found.feasible and found.objective == pytest.approx(objective)


@pytest.mark.parametrize(
    ("problem", "instance", "options", "cause"),
    [
        ("cvrp", "03-stops.csv", {"capacity": 10}, "'window_start' holds time windows; use vrptw"),
        ("tsp", "03-stops.csv", {}, "holds time windows"),
        ("vrptw", "03-stops.csv", {"capacity": 10}, "need the option speed"),
        ("cvrp", "04-stops.csv", {"capacity": 10}, "2 stops are depots.*use mdvrp"),
        ("tsp", "11-keyword.tsp", {}, "SALESMEN is not part of this problem"),
        ("cvrp", "17-kind.vrp", {}, "OVRP is not built in.*ListProblem"),
        ("cvrp", "16-layout.txt", {}, "the problem is mdvrp"),
        ("tsp", "12-stops.csv", {"distances": "01-roads.csv"}, "3 stops need 3 rows"),
        ("tsp", "02-stops.csv", {"distances": "01-roads.csv"}, None),
    ],
)
def test_a_refusal_names_the_cause(problem, instance, options, cause, write):
    if cause is None:
        instance, cause = write("x,y / 0,0 / 1,1 / 2,2 / 3,3"), "'Dale' is in no column of the stops"
    with pytest.raises(InputError, match=cause):
        check(problem, instance, [[1, 2]], **options)


@pytest.mark.parametrize("name", ["09-detour.vrp", "10-wait.vrp"])
def test_the_search_agrees_with_the_check_on_detours_and_waiting(name):
    result = metaopt.solve("vrptw", CASES / name, "alns", evaluations=300)
    assert (result.feasible, result.objective, result.solution) == (True, 15, [[1, 2]])


def test_a_customer_whom_no_detour_reaches_in_time_is_refused(write):
    text = (CASES / "09-detour.vrp").read_text().replace("3 0 12", "3 0 9")
    with pytest.raises(InputError, match="customer 2 cannot be served"):
        check("vrptw", write(text, "late.vrp"), [[1, 2]])


def test_depots_in_the_layout_of_vrplib():
    with pytest.warns(UserWarning, match="shared evenly"):
        assert check("mdvrp", "16-layout.txt", "16-routes.json").objective == 10


def test_exact_distances_are_read_unrounded(write):
    path = write((CASES / "05-plain.vrp").read_text().replace("EUC_2D", "EXACT_2D"), "exact.vrp")
    assert check("cvrp", path, "05-plain.sol").objective == pytest.approx(7.656854)


def test_a_stated_cost_is_compared_and_flat_rounding_is_named():
    with pytest.warns(UserWarning) as caught:
        assert check("cvrp", "05-plain.vrp", "05-plain.sol").objective == 6
    assert "states 7.66, but the solution scores 6; --option rounded=false gives it" in str(
        caught[-1].message
    )
    with pytest.warns(UserWarning, match="by 100 %; --option rounded=false"):
        assert check("tsp", "06-small.tsp", [1, 2, 3, 4]).objective == 0


@pytest.mark.parametrize(
    "text", ["0 2 1", "3 / 1 3 2", "1 3 2 1", "0,2,1,0", "Route #1: 2 1 / Cost 12", "[[0, 2, 1]]", "[[3, 2]]"]
)
def test_tours_of_other_solvers(text, write):
    assert check("tsp", "12-stops.csv", write(text, "tour.txt")).details["stops"] == ["A", "C", "B"]


def test_a_tour_that_lacks_a_city_is_not_completed():
    assert not check("tsp", "12-stops.csv", [1, 2]).feasible


def test_numbers_head_a_matrix_only_where_they_are_the_stops_own(write):
    stops = write("id,name / 11,Ash / 13,Bay / 12,Cove / 14,Dale")
    with pytest.raises(InputError, match="'1' is in no column"):
        check("tsp", stops, [1, 2, 3, 4], distances="02-roads.csv")


def test_what_is_not_used_is_named(write):
    stops = write("name,street,x,y,demand,priority,service / depot,,0,0,,, / A,High St,3,4,1,high,5")
    with pytest.warns(UserWarning, match="not used: the column 'priority', the column 'service'$"):
        assert check("cvrp", stops, [[1]], capacity=1).objective == 10
    with pytest.warns(UserWarning, match="not taken for depots: stop 2 South"):
        check("cvrp", write("name,x,y,demand / North,0,0, / South,1,1, / A,3,4,1"), [[1, 2]], capacity=1)
    with pytest.raises(InputError, match="line 5: this row is the mean of the others"):
        check("tsp", write("name,x,y / A,0,0 / B,3,0 / C,3,4 / Average,2,1.33"), [1, 2, 3])
    with pytest.warns(UserWarning, match="line 1: OPTIMUM is not used"):
        check("tsp", write("OPTIMUM : 12\n" + (CASES / "18-three.tsp").read_text(), "a.tsp"), [1, 2, 3])


@pytest.mark.parametrize(
    "sheet",
    [
        "name,x,y,window_start,window_end,service_minutes / depot,0,0,8:00,17:00, / A,3,0,8:30,9:00,45 / B,3,4,,9:{},",
        "Name;X (km);Y (km);Time window;Service [h] / Depot;0;0;8:00-17:00; / A;3;0;8:30 am - 9 am;0,75 / B;3;4;-9:{};",
        "id,x (m),y (m),ready,due (min),service (s) / 0,0,0,480,1020,0 / 1,3000,0,510,540,2700 / 2,3000,4000,0,5{},0",
    ],
)
def test_windows_and_service_in_any_unit(sheet, write):
    """At 30 an hour, B is reached 8 minutes after A is left at 09:15."""
    close, late = (23, 22) if ":" in sheet else (63, 62)
    assert check("vrptw", write(sheet.format(close)), [[1, 2]], speed=30).feasible
    (violation,) = check("vrptw", write(sheet.format(late)), [[1, 2]], speed=30).violations
    assert ("at 09:23, after" if ":" in sheet else "at 563, after") in violation


def test_a_workbook_with_times_of_day_and_a_matrix_of_minutes(tmp_path):
    book = workbook(
        tmp_path / "day.xlsx",
        notes=[["Monday"]],
        stops=[
            ["name", "x", "y", "due"],
            ["depot", 0, 0, (0.5,)],
            ["A", 3.125, 0, (1 / 48,)],
            ["B", 0, 4, (0.5,)],
        ],
        times=[["", "B", "depot", "A"], ["B", 0, 5, 26], ["depot", 5, 0, 30], ["A", 9, 9, 0]],
    )
    with pytest.warns(UserWarning, match="not used: the sheet 'notes'$"):
        assert check("vrptw", book, [[1], [2]], times=book).objective == 14.25
        assert (
            "(A) at 00:31, after its window closes at 00:30"
            in check("vrptw", book, [[2, 1]], times=book).violations[0]
        )


@pytest.mark.parametrize(
    "sheet",
    [
        "name,x,y,demand,request / d1,3,4,-2,a / depot,0,0,, / p1,3,0,2,a",
        "name,x,y,demand,order,type / d1,3,4,2,a,Drop-off / base,0,0,,,depot / p1,3,0,2,a,Pickup",
        "name,x,y,demand,delivery / d1,3,4,, / depot,0,0,, / p1,3,0,2,d1",
    ],
)
def test_requests(sheet, write):
    assert check("pdptw", write(sheet), [[2, 1]], capacity=2).feasible
    assert not check("pdptw", write(sheet), [[1, 2]], capacity=2).feasible
    with pytest.raises(InputError, match="carries 2, above the capacity of 1"):
        check("pdptw", write(sheet), [[2, 1]], capacity=1)


def test_each_depot_has_its_own_limits(write):
    stops = write(
        "name,x,y,demand,capacity,vehicles / A,3,0,2,, / Depot West,0,0,,2,1 / B,4,0,2,, / Depot East,9,0,,4,1"
    )
    assert check("mdvrp", stops, [{"depot": 2, "customers": [1, 2]}]).feasible
    assert not check("mdvrp", stops, [{"depot": 1, "customers": [1, 2]}]).feasible
    assert metaopt.solve("mdvrp", stops, "alns", evaluations=500).objective == 12


@pytest.mark.parametrize("problem", ["tsp", "vrptw"])
def test_routes_are_written_back_for_a_spreadsheet_and_a_map(problem, write, tmp_path):
    due = ",due" * (problem == "vrptw")
    stops = write(f"name,address,lat,lon{due} / =1+1,Mill Lane,1,10{due and ',12:00'} / depot,Quay,0,10")
    options = {"speed": 111.19508} if due else {}
    for name in ("routes.csv", "routes.geojson"):
        result = metaopt.solve(
            problem, stops, "random", evaluations=5, options=options, output=tmp_path / name
        )
    with (tmp_path / "routes.csv").open() as file:
        visit = next(row for row in csv.DictReader(file) if row["address"] == "Mill Lane")
    assert visit["name"] == "'=1+1" and visit.get("arrival", "01:00") == "01:00"
    assert check(problem, stops, tmp_path / "routes.csv", **options).objective == result.objective
    line, *points = json.loads((tmp_path / "routes.geojson").read_text())["features"]
    assert [10, 1] in line["geometry"]["coordinates"] and len(points) == 2
    assert line["properties"]["distance"] == pytest.approx(222.39, abs=0.01)


def test_geojson_is_refused_before_the_run_without_latitudes(tmp_path):
    with pytest.raises(InputError, match="latitude and longitude"):
        metaopt.solve("tsp", CASES / "12-stops.csv", "ls", seconds=600, output=tmp_path / "a.geojson")


def test_an_unknown_field_that_is_no_note_is_named(tmp_path):
    source = Path(__file__).parents[1] / "contract" / "cases" / "gate-assignment-ties.json"
    (tmp_path / "a.json").write_text(json.dumps(json.loads(source.read_text()) | {"by": "us", "curfew": 23}))
    with pytest.warns(UserWarning, match="not used: the field 'curfew'$"):
        metaopt.solve("gate-assignment", tmp_path / "a.json", "random", evaluations=1)


def test_a_catalogued_file_brings_its_rounding_however_it_is_spelt(test_data, tmp_path):
    source, solution = (
        test_data / "public/cvrp-more/Golden_11.vrp",
        test_data / "public/cvrp-more/Golden_11.sol",
    )
    (tmp_path / "copy.vrp").write_text(source.read_text().lower().replace(" ", "\t ").replace("\n", " \n"))
    for path in (source, tmp_path / "copy.vrp"):
        assert metaopt.check("cvrp", path, solution).objective == pytest.approx(911.98, abs=0.005)
        assert metaopt.solve("cvrp", path, "random", evaluations=1).best_known == pytest.approx(
            911.98, abs=0.005
        )
    with warnings.catch_warnings(action="ignore"):
        assert metaopt.check("cvrp", source, solution, options={"rounded": True}).objective == 757
        assert metaopt.solve("cvrp", source, "random", evaluations=1, options={"rounded": True}).gap is None
    (tmp_path / "edited.vrp").write_text(source.read_text().replace("918.45", "911.98"))
    with pytest.warns(UserWarning, match="name and size of Golden_11"):
        assert metaopt.check("cvrp", tmp_path / "edited.vrp", solution).objective > 911


def test_the_public_file_with_several_depots(test_data):
    with pytest.warns(UserWarning, match="scaled by 1000"):
        found = metaopt.check(
            "mdvrp", test_data / "public/mdvrptw/PR11A.vrp", test_data / "public/mdvrptw/PR11A.sol"
        )
    assert found.feasible and found.objective == pytest.approx(6655.548, abs=0.02)


def test_solomons_layout_with_tabs_is_no_sheet(write):
    head = "A / VEHICLE / NUMBER CAPACITY / 1 5 / CUSTOMER / CUST NO. X Y DEMAND READY DUE SERVICE"
    text = f"{head} / 0 0 0 0 0 99 0 / 1 3 4 1 0 99 0".replace(" / ", "\n").replace(" ", "\t")
    assert check("vrptw", write(text, "a.csv"), [[1]]).objective == 10


def test_start_and_end_are_a_window_in_a_file_of_any_name(write):
    stops = write("name|x|y|start|end / depot|0|0|| / A|3|0|20|30 / B|3|4|0|10", "stops.txt")
    assert [check("vrptw", stops, [route]).feasible for route in ([1, 2], [2, 1])] == [False, True]


def test_a_shops_description_may_start_with_a_digit(write):
    text = (CASES / "13-shop.txt").read_text().replace("Small shop", "3x2 shop")
    assert check("flow-shop", write(text, "shop.txt"), [1, 2, 3]).objective == 29


def test_a_sweep_of_a_workbook_is_replayed(tmp_path, inline):
    problems = [{"name": "cvrp", "instances": [str(CASES / "14-book.xlsx")], "options": {"capacity": 10}}]
    experiment = {"seeds": 1, "budget": {"evaluations": 9}, "algorithms": [{"name": "random"}]}
    metaopt.sweep(experiment | {"problems": problems}, tmp_path)
    (run,) = metaopt.load_results(tmp_path).itertuples()
    assert run.objective == 12 and metaopt.replay(tmp_path, run.run_id).reproduced
