"""Tables as people save them give the same grid, or a message that names the cause."""

import csv
import io
import unicodedata
from datetime import date

import pytest
from openpyxl import Workbook

from lspc import InputError, read_grid
from tests.grids import GARVER
from tests.ingest.helpers import garver_text, garver_with, notes, refusal, write

TABLES = {
    "buses": [
        ["bus", "demand_mw", "name", "kv"],
        [1, 80.5, "São João", 230],
        [2, 1240.25, "Köln Süd", 230],
        [1000, 0, "Évora", 230],
    ],
    "generators": [["bus", "min_mw", "max_mw"], [1, 10.5, 1150], [1000, -20, 1600]],
    "corridors": [
        ["from_bus", "to_bus", "existing", "max_new", "reactance_pu", "capacity_mw", "cost"],
        [1, 2, 1, 5, 0.04, 1100, 40000],
        [2, 1000, 0, 2, 0.125, "", 1238.5],
    ],
}
HEADER = ",".join(TABLES["corridors"][0])


def text_of(rows, separator=",", **style):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator="\n", **style).writerows(rows)
    return stream.getvalue()


def folder_of(folder, save=text_of, **tables):
    folder.mkdir(exist_ok=True)
    for name, rows in (TABLES | tables).items():
        write(folder / f"{name}.csv", rows if isinstance(rows, str | bytes) else save(rows))
    return folder


def book_of(path, change=lambda book: None, **tables):
    book = Workbook()
    for name, rows in (TABLES | tables).items():
        page = book.create_sheet(name.title())
        for row in rows:
            page.append([None if cell == "" else cell for cell in row])
    change(book)
    book.save(path)
    return path


def numbers(spell):
    return lambda rows: [[c if isinstance(c, str) else spell(c) for c in row] for row in rows]


def header(spell):
    return lambda rows: [list(map(spell, rows[0])), *rows[1:]]


def units(rows):
    signs = {"demand_mw": "MW", "max_mw": "[MW]", "cost": "$"}
    return [rows[0], [signs.get(name, "-") for name in rows[0]], *rows[1:]]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    grid = read_grid(folder_of(tmp_path_factory.mktemp("clean")))
    assert grid.buses[["bus", "demand_mw"]].to_numpy().tolist()[1:] == [["2", 1240.25], ["1000", 0]]
    assert grid.corridors["cost"].tolist() == [40000, 1238.5]
    assert grid.notes == ()
    return grid


LAYOUTS = {
    "as typed": lambda rows: rows,
    "titles": lambda rows: [["Plan 2030"], [], ["Made by", "planning"], *rows],
    "empty rows": lambda rows: [rows[0], [], rows[1], ["", ""], [" "], *rows[2:], []],
    "empty first column": lambda rows: [["", *row] for row in rows],
    "empty last column": lambda rows: [[*row, ""] for row in rows],
    "columns reversed": lambda rows: [row[::-1] for row in rows],
    "capitals": header(str.upper),
    "words": header(lambda name: name.replace("_", " ").title() + " "),
    "units": units,
    "group names": lambda rows: [["Where", "", "What"], *rows],
    "header repeated": lambda rows: [*rows[:2], rows[0], *rows[2:]],
    "totals": lambda rows: [*rows, ["Total", 1320]],
    "footnote": lambda rows: [*rows, ["Source: the plan of 2030"]],
    "comment": lambda rows: [*rows, ["# 3", 4, 5]],
    "padded": numbers(lambda n: f" {n} "),
    "with a point": numbers(lambda n: f"{n:.4f}"),
    "decimal comma": numbers(lambda n: f"{n:.4f}".replace(".", ",")),
    "thousands commas": numbers(lambda n: f"{n:,}"),
    "thousands points": numbers(lambda n: f"{n:,}".translate({44: 46, 46: 44})),
    "thousands spaces": numbers(lambda n: f"{n:,}".translate({44: 0x202F, 46: 44})),
    "minus sign": numbers(lambda n: str(n).replace("-", "−")),
    "accents apart": lambda rows: [[unicodedata.normalize("NFD", str(c)) for c in r] for r in rows],
}
SAVED = {
    "byte-order mark": lambda rows: text_of(rows).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda rows: text_of(rows, "\t").encode("utf-16"),
    "UTF-16 unmarked": lambda rows: text_of(rows).encode("utf-16-le"),
    "cp1252": lambda rows: text_of(rows).encode("cp1252"),
    "one stray byte": lambda rows: text_of(rows).encode().replace("É".encode(), b"\xc9"),
    "CRLF": lambda rows: text_of(rows).replace("\n", "\r\n"),
    "CR": lambda rows: text_of(rows).replace("\n", "\r"),
    "semicolons": lambda rows: text_of(rows, ";"),
    "bars": lambda rows: text_of(rows, "|"),
    "spaces": lambda rows: text_of(rows, " ", quoting=csv.QUOTE_NONNUMERIC),
    "sep line": lambda rows: "sep=;\n" + text_of(rows, ";"),
    "padded quotes": lambda rows: text_of(rows, quoting=csv.QUOTE_ALL).replace(",", " , "),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_as_csv_and_as_workbook(tmp_path, clean, layout):
    tables = {name: LAYOUTS[layout](rows) for name, rows in TABLES.items()}
    assert read_grid(folder_of(tmp_path, **tables)) == clean
    assert read_grid(book_of(tmp_path / "plan.XLSX", **tables)) == clean


@pytest.mark.parametrize("way", SAVED)
def test_encodings_and_separators(tmp_path, clean, way):
    assert read_grid(folder_of(tmp_path, SAVED[way])) == clean


@pytest.mark.parametrize(
    ("name", "encoding"), [("Новосибирск", "cp1251"), ("東京エリア表", "cp932"), ("Köln", "cp1252")]
)
def test_a_guessed_code_page_is_shown(tmp_path, name, encoding):
    buses = text_of(TABLES["buses"]).replace("São João", name).encode(encoding, "replace")
    grid = read_grid(folder_of(tmp_path, buses=buses))
    assert grid.buses["name"][0] == name
    assert f"read as {encoding}, which gives {name!r}" in notes(grid)


def test_the_encoding_can_be_named(tmp_path):
    buses = "bus,demand_mw,name\n1,0,Łódź\n2,0,\n1000,0,\n".encode("cp1250")
    assert read_grid(folder_of(tmp_path, buses=buses), encoding="cp1250").buses["name"][0] == "Łódź"
    assert "'nope' is not a known encoding" in refusal(tmp_path, encoding="nope")


def test_an_ambiguous_number_or_bus_needs_the_decimal_mark(tmp_path):
    folder_of(tmp_path, generators="bus;max_mw\n1.000;1.250\n")
    message = refusal(tmp_path)
    assert "line 2, column max_mw: '1.250' is 1.25 with --decimal . and 1250 with" in message
    assert "line 2, column bus: '1.000' is 1 with --decimal . and 1000 with" in message
    tables = {name: numbers(int)(TABLES[name]) for name in ("buses", "corridors")}
    folder_of(tmp_path, generators="bus;max_mw\n1.000;1.250\n", **tables)
    for mark, unit in ((".", ["1", 1.25]), (",", ["1000", 1250])):
        assert (
            read_grid(tmp_path, decimal=mark).generators.loc[0, ["bus", "max_mw"]].tolist() == unit
        )


def test_ids_that_only_look_like_numbers_stay_as_typed(tmp_path):
    buses = garver_text("buses") + "007,0\n1.105,0\nNA,0\n1e3,0\n"
    ids = read_grid(garver_with(tmp_path, buses=buses)).buses["bus"].tolist()
    assert ids[6:] == ["007", "1.105", "NA", "1e3"]


@pytest.mark.parametrize(
    "names",
    [
        "From Bus,To Bus,n0,nmax,X,Rating (MW),Cost (k$)",
        "fbus,tbus,Existing,Max New,br_x,rate_a,construction_cost",
        "i,j,nij0,nij_max,x (p.u.),fij_max,Investment cost",
    ],
)
def test_usual_header_spellings(tmp_path, names):
    corridors = garver_text("corridors").replace(HEADER, names)
    assert read_grid(garver_with(tmp_path, corridors=corridors)) == read_grid(GARVER)


def test_other_headers_are_mapped_or_named(tmp_path):
    corridors = garver_text("corridors").replace("from_bus", "Von").replace("\n", ",Owner\n")
    garver_with(tmp_path, corridors=corridors)
    assert "from_bus is missing; not understood: 'Von', 'Owner'" in refusal(tmp_path)
    assert "'origin' is not a column" in refusal(tmp_path, columns={"Von": "origin"})
    grid = read_grid(tmp_path, columns={"von": "from_bus"})
    assert (grid, grid.notes) == (read_grid(GARVER), ("corridors.csv: ignored the columns Owner",))
    assert read_grid(garver_with(tmp_path, case='[columns]\nVon = "from_bus"')) == grid


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("buses", "demand_mw", "Load (kW)", "demand_mw is missing; not understood: 'Load (kW)'"),
        ("buses", "_mw\n", "\n,kW\n", "demand_mw is missing"),
        ("corridors", "capacity_mw", "Rating (A)", "capacity_mw is missing"),
        ("corridors", "capacity_mw,cost\n", "Rating,cost\n,,,,pu,A,\n", "capacity_mw is missing"),
        ("corridors", "reactance_pu", "X (ohm/km)", "reactance_pu is missing"),
        ("corridors", "capacity_mw,cost", "rating,limit", "both 'rating' and 'limit' mean"),
        ("corridors", "0.38", "0,38", "line 3: has more cells than the header"),
        ("corridors", "0.38", '"0.38', "line 3: a quotation mark is unmatched"),
        ("corridors", "0.38", "#REF!", "line 3, column reactance_pu: '#REF!' is not a number"),
        ("corridors", "0.38,100", "0.38,0", "line 3, column capacity_mw: 0.0 is ambiguous"),
        ("corridors", "0.38,100", "0.38,80%", "'80%' is not a number"),
        ("corridors", "40\n1,3,0,5,0.38,100,38", "$40\n1,3,0,5,0.38,100,38€", "mixes $ and €"),
        ("buses", "2,240", "2,(240)", "line 3, column demand_mw: '(240)' is not a number"),
        ("buses", "2,240", "W,", "line 3, column demand_mw: a value is needed"),
        ("buses", "1,80", "W,", "line 2, column demand_mw: a value is needed"),
    ],
)
def test_refusals_name_the_place_and_the_cause(tmp_path, table, old, new, message):
    text = garver_text(table).replace(old, new, 1)
    assert message in refusal(garver_with(tmp_path, **{table: text}))


def test_lines_are_unrated_only_if_no_column_may_be_the_rating(tmp_path):
    garver_with(tmp_path, corridors="from,to,x,Grenze\n1,2,0.1,90\n")
    assert "capacity_mw is missing; not understood: 'Grenze'" in refusal(tmp_path)
    assert "its lines are unrated" in notes(read_grid(tmp_path, columns={"Grenze": ""}))


def test_all_findings_come_at_once(tmp_path):
    garver_with(
        tmp_path,
        buses=garver_text("buses") + "1,5\n",
        generators="bus,max_mw\n9,much\n",
        case="sigma = -1\nbase = 100",
    )
    with pytest.raises(InputError) as caught:
        read_grid(tmp_path)
    assert {f.value for f in caught.value.findings} == {"1", "9", "much", -1, "base"}


def test_costs_may_have_a_currency_sign(tmp_path, clean):
    corridors = f'{HEADER}\n1,2,1,5,0.04,1100,"$40,000"\n2,1000,0,2,0.125,," $ 1,238.50 "\n'
    assert read_grid(folder_of(tmp_path, corridors=corridors)) == clean


def test_a_status_stands_for_the_counts(tmp_path):
    rows = "from,to,Status,x,rating,cost\n1,2,Existing,.1,9,\n1,2,CANDIDATE,.1,9,4\n1,2,0,.1,9,\n"
    grid = read_grid(folder_of(tmp_path, corridors=rows))
    assert grid.corridors[["existing", "max_new"]].to_numpy().tolist() == [[1, 0], [0, 1]]
    assert "out of service: corridors (1)" in notes(grid)
    folder_of(tmp_path, corridors=rows.replace("Existing", "planned"))
    assert "line 2, column status: 'planned' is not one of" in refusal(tmp_path)


def test_ohms_need_a_voltage(tmp_path):
    rows = "from,to,X (Ω),kV,rating\n1,2,52.9,,9\n2,1000,25,500,9\n"
    write(folder_of(tmp_path, corridors=rows) / "case.toml", "base_mva = 200")
    assert read_grid(tmp_path).corridors["reactance_pu"].tolist() == pytest.approx([0.2, 0.02])
    garver_with(tmp_path, corridors="from,to,x_ohm,rating\n1,2,52.9,9\n")
    assert "line 2, column reactance_pu: ohms need one voltage" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("name", "cell", "shown"),
    [
        ("X (%)", 5, "General"),
        ("X (%)", 0.05, "0.0%"),
        ("X (%)", 5, '0.0"%"'),
        ("X (%)", "5 %", "@"),
        ("X", 0.05, "0%"),
        ("X", "5%", "@"),
    ],
)
def test_a_percentage_is_divided_once(tmp_path, name, cell, shown):
    def change(book):
        book["Corridors"]["C2"].number_format = shown

    path = book_of(tmp_path / "a.xlsx", change, corridors=[["from", "to", name], [1, 2, cell]])
    assert read_grid(path).corridors["reactance_pu"].tolist() == [0.05]


@pytest.mark.parametrize(
    ("cell", "message"),
    [("=2*3", "no saved result"), ("#N/A", "spreadsheet error"), (date(2030, 1, 2), "is a date")],
)
def test_a_workbook_cell_without_a_value_is_not_an_empty_one(tmp_path, cell, message):
    def change(book):
        book["Corridors"]["F2"] = cell

    found = refusal(book_of(tmp_path / "a.xlsx", change))
    assert "sheet Corridors, line 2, column capacity_mw" in found
    assert message in found


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    path = book_of(tmp_path / "a.xlsx", lambda book: book["Corridors"].merge_cells("F2:F3"))
    assert read_grid(path).corridors["capacity_mw"].tolist() == [1100, 1100]


def test_settings_are_read_like_cells(tmp_path):
    write(folder_of(tmp_path) / "CASE.TOML", 'sigma = "0,5"\r\nname = "Süd"'.encode("utf-16"))
    assert (read_grid(tmp_path).sigma, read_grid(tmp_path).name) == (0.5, "Süd")
    grid = read_grid(book_of(tmp_path / "a.xlsx", case=[["Sigma", "0,5"], ["shed cost", "none"]]))
    assert (grid.sigma, grid.shed_cost) == (0.5, None)
    assert "say which" in refusal(book_of(tmp_path / "a.xlsx", case=[["shed_cost", "1,000"]]))


def test_files_that_are_missing_doubled_or_of_another_kind(tmp_path):
    assert "needs a file generators.csv" in refusal(tmp_path)
    assert "does not exist" in refusal(tmp_path / "nowhere")
    assert "give the folder" in refusal(GARVER / "buses.csv")
    assert "save it as .xlsx" in refusal(write(tmp_path / "old.xls", ""))
    assert "is not an .xlsx workbook" in refusal(write(tmp_path / "a.xlsx", "bus,demand_mw"))
    assert "neither a path" in refusal(7)
    assert "is empty" in refusal(folder_of(tmp_path, buses=""))
    assert "both bus.csv and buses.csv" in refusal(folder_of(tmp_path, bus="bus\n"))
