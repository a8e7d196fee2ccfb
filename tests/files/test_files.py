import pytest

from metaopt import InputError
from metaopt.files.reading import Words, lines_below_title, read_json, read_text
from metaopt.files.tables import Table


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_is_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    (tmp_path / "file").write_bytes("Zürich 1\nÅre 2\n".replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "file") == "Zürich 1\nÅre 2\n"


@pytest.mark.parametrize(
    "raw", ["Москва".encode("cp1251"), "Zürich".encode() + b"\xff", b"\x89PNG\r\n\x1a\n\0\0\0"]
)
def test_text_that_would_be_garbled_is_refused(tmp_path, raw):
    (tmp_path / "file").write_bytes(raw)
    with pytest.raises(InputError, match=r"not .*text"):
        read_text(tmp_path / "file")


@pytest.mark.parametrize(("text", "message"), [("[NaN]", "NaN"), ("[1e999]", "1e999"), ("[1,\n2", "line 2")])
def test_json_errors_name_the_cause(tmp_path, text, message):
    (tmp_path / "file").write_text(text)
    with pytest.raises(InputError, match=message):
        read_json(tmp_path / "file")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2\n1 nan", "line 2: times must be a finite"),
        ("3\n1 2", "needs 3 numbers"),
        ("1\n1,5", "decimal point"),
    ],
)
def test_words_name_the_line(tmp_path, text, message):
    (tmp_path / "file").write_text(text)
    words = Words(tmp_path / "file")
    with pytest.raises(InputError, match=message):
        words.numbers(words.integer("the size"), "times")


def column(tmp_path, text):
    (tmp_path / "table.csv").write_text(text, encoding="utf-8")
    return (
        Table(tmp_path / "table.csv", {"name": (), "cost": ("objective",)}, ("name", "cost"))
        .numbers("cost")
        .tolist()
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name,cost\na,1.278\n", [1.278]),
        ("My results\n\n NAME ;Objective\na;1,5\n;\nb;2\n", [1.5, 2]),
        ("name;cost\na;1,278\n", [1.278]),
        ("name;cost;time\na;1.278;0.5\n", [1.278]),
        ("name\tcost\na\t\u22121 278,5\n", [-1278.5]),
        ('name,cost\na,"1,234.5"\nb,"2,000"\nc,0.5\n', [1234.5, 2000, 0.5]),
        ("name;cost\na;1.234,5\nb;2.000\n", [1234.5, 2000]),
        ("name,cost\nShell,1\nAral,2\nTotal,4\n", [1, 2, 4]),
    ],
)
def test_tables_as_people_save_them(tmp_path, text, expected):
    assert column(tmp_path, text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name;cost;time\na;1.278;0,5\n", "line 2.*thousands"),
        ("name;cost\na;1.278\n", "line 2.*thousands"),
        ('name,cost\na,"1,278"\n', "line 2.*thousands"),
        ("name;cost\na;1.5\nb;2,5\n", "line 3.*thousands"),
        ("name,cost\na,1,5\n", "3 cells under 2"),
        ('name,cost\na,"1,234.5"\nb,"2,5"\n', "line 2.*thousands"),
        ("name,cost\na,1\nb,2\nTotal,3\n", "line 4.*sums the others"),
        ("name,price\na,1\n", "lacks cost"),
    ],
)
def test_ambiguous_tables_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        column(tmp_path, text)


def test_both_spellings_of_an_accent_are_one_name(tmp_path):
    (tmp_path / "table.csv").write_text("name\nZu\u0308rich\nZ\u00fcrich\n", encoding="utf-8")
    assert Table(tmp_path / "table.csv", {"name": ()}).texts("name") == ["Z\u00fcrich"] * 2


@pytest.mark.parametrize(
    ("text", "first"), [("Week 12\n\n3 4\n", 3), ("three 4 5\n3 4\n", 1), ("no data\n", 1)]
)
def test_only_prose_is_skipped_as_a_title(tmp_path, text, first):
    (tmp_path / "file").write_text(text)
    assert lines_below_title(tmp_path / "file")[0][0] == first


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"a": 1, "a": 2}', "'a' is given twice"),
        ("[1, 2,\n]", "no comma after the last"),
        ("// note\n[1]", "no comments"),
        ("{\u201ca\u201d: 1}", "left double quotation mark"),
        pytest.param("9" * 5000, "too many digits", id="digits"),
    ],
)
def test_json_as_people_mistype_it(tmp_path, text, message):
    (tmp_path / "file").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_json(tmp_path / "file")
