"""Each kind of cell sheet: its rows, technologies, carriers, operators, positions and joins."""

import gzip
import shlex
import zipfile

import numpy as np
import pytest
from reading_cases import GOOD, in_doubt, meaning, read, rows_of, said, save, workbook

from pcijax import InputError, read_network

pytestmark = pytest.mark.usefixtures("flags")
ROWS = rows_of(GOOD)
COUNT = len(ROWS) - 1
IS_NR = [carrier == "6300" for carrier in GOOD["carrier"]]


def either(lte, nr):
    return [nr if is_nr else lte for is_nr in IS_NR]


def changed(row, **entries):
    return [entries.get(role, entry) for role, entry in zip(GOOD, row, strict=True)]


@pytest.fixture
def clean(tmp_path):
    return meaning(read(tmp_path, ROWS))


@pytest.mark.parametrize(
    "sign",
    [
        {"RAT": either("4G", "5G NSA")},
        {"Tecnología": either("LTE-FDD", "NR5G")},
        {"网络制式": either("TDD", "NR")},
        {"Technology (4: LTE, 5: NR)": either("4", "5")},
        {"Whatever": either("E-UTRAN", "5GNR")},
        {"Band": either("B3", "n78")},
        {"Band": either("L1800", "N3500")},
        {"Band": either("3", "78"), "carrier": either("1300", "636666")},
        {"Frequency": either("1300", "636666")},
        {"carrier": either("1300", ""), "NRARFCN": either("", "636666")},
        {"carrier": either("1300", ""), "SSB GSCN": either("", "7880")},
        {"station": either("7001", "0"), "gNodeB ID": either("", "9001")},
        {"gNodeB ID": either("", "9001"), "carrier": either("1300", "636666")},
        {"ARFCN": either("1300", ""), "SSB Frequency": either("", "630000")},
        {"gNodeB ID": either("", "9001")},
        {"CGI": either("1792257", "3686809700")},
        {"gNodeB ID": ["9001"] * 30, "ARFCN": either("1300", "636666")},
        {"ECI": either("1792257", ""), "NCI": either("", "36868097")},
        {"cell": [f"{tech}_{i}" for i, tech in enumerate(either("LTE", "NR"))]},
    ],
)
def test_any_sign_shows_a_mixed_sheet(tmp_path, sign):
    rows = rows_of({role: own for role, own in GOOD.items() if role != "carrier"} | sign)
    with pytest.raises(InputError, match="both LTE and NR"):
        read(tmp_path, rows)
    for tech in ("lte", "nr"):
        network = read(tmp_path, rows, tech=tech)
        own = [row + 1 for row, is_nr in enumerate(IS_NR) if is_nr == (tech == "nr")]
        assert (list(network.sheet.cell_of_row), network.cells.tech) == (own, tech)
        passed = [own.pci for own in network.sheet.passed.get().values()]
        assert passed == [int(GOOD["pci"][row - 1]) for row in range(1, 31) if row not in own]


@pytest.mark.parametrize(
    ("sign", "tech", "message"),
    [
        ({"RAT": ["LTE"] * COUNT}, "nr", "no NR cells.*--tech lte$"),
        ({"carrier": ["636666"] * COUNT}, "lte", "no LTE cells.*--tech nr$"),
        ({"RAT": ["GSM"] * COUNT}, None, "no LTE or NR"),
        (
            {"RAT": ["LTE", "", "", "", *["NR"] * 26], "carrier": [""] * COUNT},
            "nr",
            "row 3.*shows none",
        ),
        ({"RAT": either("", "NR"), "carrier": [""] * COUNT}, "nr", "row 2.*shows none"),
        (
            {"RAT": ["Legacy"] * 3 + ["NR"] * 27, "carrier": [""] * COUNT},
            None,
            "row 2.*none that is known",
        ),
    ],
)
def test_no_cell_takes_another_technologys_pcis(tmp_path, sign, tech, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, rows_of(GOOD | sign), tech=tech)


@pytest.mark.parametrize(
    "extra",
    [
        {"gNodeB ID": GOOD["station"]},
        {"gNodeB ID": either("", "9001")},
        {"Site type": either("4G", "5G")},
        {"NRARFCN": [""] * 30},
    ],
)
def test_an_lte_sheet_may_mention_5g(tmp_path, extra, clean):
    assert meaning(read(tmp_path, rows_of(GOOD | extra))) == clean


@pytest.mark.parametrize(
    ("columns", "carriers"),
    [
        ({"carrier": either("37900", "40540")}, 1),  # bands 38 and 41
        ({"carrier": either("2175", "66661")}, 1),  # 4 and 66
        ({"carrier": either("5780", "5130")}, 2),
        ({"carrier": either("5790", "5120")}, 1),  # 17 and 12
        ({"SSB": either("6312", "504990"), "NR-ARFCN": either("513000", "509004")}, 1),
        ({"ssbFrequency": either("630000", "636666"), "arfcnDL": ["633334"] * 30}, 2),
        ({"ssbFrequency": ["0", *["630000"] * 29], "arfcnDL": ["633334"] * 30}, 1),
        ({"Sync SSB raster": ["6312"] * 30, "NR-ARFCN": either("513000", "509004")}, 1),
        ({"SSB power": ["18"] * 30, "NR-ARFCN": either("513000", "509004")}, 2),
        ({"earfcn": either("38400", ""), "earfcndl": either("", "1300")}, 2),
    ],
)
def test_a_carrier_is_a_frequency(tmp_path, columns, carriers):
    others = {role: own for role, own in GOOD.items() if role != "carrier"}
    assert len(read(tmp_path, rows_of(others | columns)).cells.carrier_names) == carriers


def test_sites_and_base_stations(tmp_path):
    cells = read(tmp_path, rows_of(GOOD | {"Site": ["A"] * 9 + ["B"] * 21})).cells
    assert cells.site.tolist() == [0] * 9 + [1] * 21
    assert cells.station.tolist() == [i // 6 for i in range(30)]
    ecis = [
        str(256 * int(n) + int(c)) for n, c in zip(GOOD["station"], GOOD["local_id"], strict=True)
    ]
    cells = read(tmp_path, rows_of(GOOD | {"ECI": ecis}, "station", "local_id")).cells
    assert cells.site_names == sorted(set(GOOD["station"]))


@pytest.mark.parametrize("serial", [False, True])
@pytest.mark.parametrize("entries", [{}, {"pci": ""}, {"cell": "old name"}, {"lat": "", "lon": ""}])
def test_a_repeated_row_is_its_cell(tmp_path, clean, entries, serial):
    rows = [*ROWS, changed(ROWS[8], **entries)]
    network = read(tmp_path, [[i or "ID", *row] for i, row in enumerate(rows)] if serial else rows)
    assert meaning(network) == clean
    assert network.sheet.cell_of_row[31] == 7 and "1 repeated row:" in said(network)


@pytest.mark.parametrize(
    ("entries", "fact"),
    [({"pci": "1"}, "PCI"), ({"lat": "48.3"}, "position"), ({"azimuth": "7"}, "azimuth")],
)
def test_rows_that_disagree_are_named(tmp_path, entries, fact):
    network = read(tmp_path, [*ROWS, changed(ROWS[8], **entries)])
    assert network.cells.pci.tolist() == list(map(int, GOOD["pci"]))
    assert f"disagree on the {fact}: S1_2. Correct one of the rows 9, 32." in said(network)
    assert in_doubt(network) == {"rows_disagree": ["S1_2"]}
    assert list(network.sheet.passed.get()) == ([31] if fact == "PCI" else [])


def test_one_name_for_several_cells(tmp_path):
    rows = rows_of(GOOD, "local_id")
    network = read(
        tmp_path, [*rows, [*rows[1][:2], "3350", *rows[1][3:]], [rows[2][0], "9", *rows[2][2:]]]
    )
    names = network.cells.names
    assert names[:2] + names[-2:] == ["S0_1@1300", "S0_2 (row 3)", "S0_1@3350", "S0_2 (row 33)"]
    with pytest.raises(InputError, match=r"differ too often.*--column cell=$"):
        read(tmp_path, rows_of(GOOD | {"cell": GOOD["station"]}, "local_id"))
    assert (
        read(tmp_path, rows_of(GOOD, "cell", "local_id"), columns={"cell": ""}).cells.names[0]
        == "row 2"
    )


@pytest.mark.parametrize("own_names", [False, True])
def test_a_row_for_each_operator(tmp_path, clean, own_names):
    rows = [[*ROWS[0], "MNC", "CGI"]]
    for number, row in enumerate(ROWS[1:]):
        for mnc in ("11", "01")[: 1 + (number > 2)]:
            name, local = (f"U{row[0]}", f"1{row[2]}") if own_names and mnc == "01" else row[0:3:2]
            rows.append([name, row[1], local, *row[3:], mnc, f"460-{mnc}-{row[1]}-{local}"])
    network = read(tmp_path, rows)
    assert meaning(network) == clean and len(network.sheet.cell_of_row) == 57
    shared = read(tmp_path, rows, operator="1").sheet.lookup
    assert (len(shared.cells), len(shared.cell_of_row), shared.other_rows) == (27, 54, [1, 2, 3])


def test_operators_on_their_own_frequencies_need_no_question(tmp_path, clean):
    rows = rows_of(GOOD | {"Operator": either("Red", "Blue Mobile")})
    assert meaning(read(tmp_path, rows)) == clean
    assert len(read(tmp_path, rows, operator="blue mobile").cells) == 15
    with pytest.raises(InputError, match=r"no operator 'Green', only Red.*--operator Red$"):
        read(tmp_path, rows, operator="Green")


def test_a_few_rows_of_a_partner_are_no_network(tmp_path, clean):
    network = read(tmp_path, rows_of(GOOD | {"MNC": ["11"] * 27 + ["01", "01", "11;01"]}))
    assert meaning(network) == clean and "11 (27 rows), 01 (2 rows)" in said(network)
    with pytest.raises(InputError, match=r"--operator 11$"):
        read(tmp_path, rows_of(GOOD | {"MNC": ["11"] * 18 + ["01"] * 12}))


def test_a_drive_test_has_a_row_for_each_place(tmp_path):
    log = [[460, 0, 1792257 + i % 2, 30 + i % 2, 1300, 48 + i / 100, 11] for i in range(20)]
    network = read(tmp_path, [["mcc", "mnc", "ECI", "psc", "arfcn", "lat", "lon"], *log])
    assert network.cells.lat.tolist() == pytest.approx([48.09, 48.1])


def sexagesimal(role):
    seconds = (np.array(GOOD[role], float) * 3600).round(3)
    parts = {"deg": seconds // 3600, "min": seconds // 60 % 60, "sec": seconds % 60}
    return {f"{role} {part}": own.tolist() for part, own in parts.items()}


PLACES = list(zip(GOOD["lat"], GOOD["lon"], strict=True))


@pytest.mark.parametrize(
    "columns",
    [
        sexagesimal("lat") | sexagesimal("lon"),
        {role: [round(float(entry) * 1e6) for entry in GOOD[role]] for role in ("lat", "lon")},
        {"Coordinates": [f"{lat}, {lon}" for lat, lon in PLACES]},
        {"经纬度": [f"{lon},{lat}" for lat, lon in PLACES]},
        {"geometry": [f"POINT ({lon} {lat})" for lat, lon in PLACES]},
        {"Breite": GOOD["lat"], "Länge": [f"{lon} O" for lon in GOOD["lon"]]},
        {"lat": [f"-{lat}" for lat in GOOD["lat"]], "N/S": ["N"] * 30, "lon": GOOD["lon"]},
    ],
)
def test_positions_in_other_forms(tmp_path, clean, columns):
    others = {role: own for role, own in GOOD.items() if role not in ("lat", "lon")}
    assert meaning(read(tmp_path, rows_of(others | columns))) == clean


@pytest.mark.parametrize(
    ("live", "written"),
    [
        ({"lat deg": -33, "lat min": 27, "lat sec": 4.5, "lon": 70}, ["-33", "27", "18", "70.66"]),
        ({"lat": 33.45, "N/S": "S", "lon": 70.6}, ["33.455", "S", "70.66"]),
        ({"lon lat": "70.6, -33.45"}, ["70.6600000, -33.4550000"]),
    ],
)
def test_a_new_cells_position_takes_the_sheets_form(tmp_path, live, written):
    new = save(tmp_path / "n.csv", [["cell", "lat", "lon"], ["N", -33.455, 70.66]])
    network = read(tmp_path, [["cell", "pci", *live], ["A", 1, *live.values()]], add=new)
    assert network.sheet.grid.rows[-1] == ["N", "", *written]


@pytest.mark.parametrize(
    ("east", "north", "unit"),
    [("Easting", "Northing", 1), ("X (km)", "Y (km)", 1000), ("Lon", "Lat", 1)],
)
def test_metres_keep_their_distances(tmp_path, east, north, unit):
    x, y = 690_000 + 300 * np.arange(30), 5_330_000 + 400 * np.arange(30)
    cells = read(tmp_path, rows_of(GOOD | {east: x / unit, north: y / unit}, "lat", "lon")).cells
    steps = np.radians([np.diff(cells.lon), np.diff(cells.lat)]) * 6_371_000
    assert not cells.on_earth and np.allclose(steps, [[300], [400]])


def test_half_a_split_pci_is_no_new_cell(tmp_path, clean):
    group, sub = np.divmod(np.array(GOOD["pci"], int), 3)
    rows = rows_of(GOOD | {"SSS": group, "PSS": sub}, "pci")
    assert meaning(read(tmp_path, rows)) == clean
    rows[4][-1] = ""
    assert in_doubt(read(tmp_path, rows)) == {"pci": ["S0_4"]}


def pasted(error):
    """The columns that the end of a message offers."""
    words = shlex.split(str(error).splitlines()[-1].rpartition(" add ")[2])
    return dict(word.split("=", 1) for word in words[1::2])


def test_a_sheet_with_no_header(tmp_path, clean):
    with pytest.raises(InputError) as error:
        read(tmp_path, ROWS[1:])
    roles = ["cell", "site", *list(GOOD)[2:]]
    guessed = {
        role: f"#{i + 1}" for i, role in enumerate(roles) if role not in ("local_id", "locked")
    }
    assert pasted(error.value) == guessed
    network = read(tmp_path, ROWS[1:], columns={role: f"#{i + 1}" for i, role in enumerate(GOOD)})
    assert meaning(network) == clean and network.sheet.header_rows == []


def test_one_run_reports_every_fault(tmp_path):
    rows = [row.copy() for row in rows_of(GOOD | {"Live code": GOOD["pci"]}, "pci")]
    rows[3][4], rows[9][4], rows[5][6], rows[7][3], rows[11][8] = "95", "x", "400", "", "maybe"
    rows[12].append("slipped")
    with pytest.raises(InputError) as error:
        read(tmp_path, rows)
    places = [
        "row 4, column 'Latitude'",
        "row 10",
        "row 6, column 'Azimuth'",
        "row 8, column 'EARFCN'",
    ]
    for part in [
        *places,
        "row 12, column 'Locked'",
        "row 13: it has over",
        f"'Live code' ({GOOD['pci'][0]}, ",
    ]:
        assert part in str(error.value)
    assert pasted(error.value) == {"pci": "Live code"}


def test_a_spreadsheets_error_is_no_site(tmp_path):
    with pytest.raises(InputError, match=r"row 3, column 'eNodeB ID'.*#REF!"):
        read(tmp_path, [*ROWS[:2], changed(ROWS[2], station="#REF!"), *ROWS[3:9]])


def test_ids_that_were_formatted_as_numbers(tmp_path):
    rows = rows_of(
        GOOD | {"station": ["7,001", "7001.0", "７００１", *GOOD["station"][3:]]}, "cell"
    )
    assert meaning(read(tmp_path, rows)) == meaning(read(tmp_path, rows_of(GOOD, "cell")))
    with pytest.raises(InputError, match=r"row 2, column 'EARFCN': 'about 1300'"):
        read(tmp_path, [ROWS[0], *(changed(r, carrier="about 1300") for r in ROWS[1:4]), *ROWS[4:]])


def test_codes_under_an_unknown_header(tmp_path):
    codes = ["2" if own == "indoor" else "1" for own in GOOD["class"]]
    rows = rows_of(GOOD | {"Scenario (1=macro, 2=indoor)": codes}, "class")
    assert read(tmp_path, rows).cells.classes == GOOD["class"]


def test_a_header_may_have_many_numbers(tmp_path, clean):
    assert (
        meaning(read(tmp_path, rows_of(GOOD | {hour: [0.5] * 30 for hour in range(24)}))) == clean
    )


def test_a_column_of_something_else_can_be_ignored(tmp_path):
    with pytest.raises(InputError, match=r"'Locked' \(BARRED\) is not yes.*--column locked=$"):
        read(tmp_path, rows_of(GOOD | {"locked": ["BARRED"] * 30}))


def test_a_site_may_name_its_gnodeb(tmp_path):
    columns = GOOD | {"Site": GOOD["station"], "gNodeB ID": ["9001"] * 6 + [""] * 24}
    assert read(tmp_path, rows_of(columns, "station")).cells.tech == "lte"


def test_packed_tables(tmp_path, clean):
    data = save(tmp_path / "c.csv", ROWS).read_bytes()
    (tmp_path / "c.gz").write_bytes(gzip.compress(data))
    with zipfile.ZipFile(tmp_path / "c.zip", "w") as archive:
        archive.writestr("export/cells.csv", data)
    assert [meaning(read_network(tmp_path / name)) for name in ("c.gz", "c.zip")] == [clean] * 2


OSS = rows_of(GOOD, "lat", "lon", "azimuth", "class")


@pytest.mark.parametrize(
    "keys",
    [
        {"CELL": [name.lower() for name in GOOD["cell"]]},
        {"station": GOOD["station"], "CI": GOOD["local_id"], "Name": ["roof"] * 30},
        {
            "ECI": [
                256 * int(n) + int(c)
                for n, c in zip(GOOD["station"], GOOD["local_id"], strict=True)
            ]
        },
    ],
)
def test_join_by_cell(tmp_path, clean, keys):
    header, *rows = rows_of(
        keys | {role: GOOD[role] for role in ("lat", "lon", "azimuth", "class")}
    )
    database = workbook(
        tmp_path / "d.xlsx", About=[["Read me"]], Sectors=[header, *rows[::-1], rows[0]]
    )
    network = read(tmp_path, OSS, join=database)
    assert meaning(network) == clean and "30 rows by cell" in said(network)
    assert network.sheet.grid.rows == OSS and len(network.sheet.headers) == len(OSS[0])


def test_join_by_site_counts_the_rows_with_no_partner(tmp_path):
    header, *rows = rows_of({"Site ID": GOOD["station"], "lat": GOOD["lat"], "lon": GOOD["lon"]})
    sites = save(tmp_path / "s.csv", [header, *rows[6::6], ["9999", "1.5", "2.5"]])
    network = read(tmp_path, OSS, join=sites)
    np.testing.assert_array_equal(
        network.cells.lat, [np.nan] * 6 + list(map(float, GOOD["lat"][6:]))
    )
    assert "no partner for 6 rows" in said(network) and "for 1 of its rows" in said(network)
    with pytest.raises(InputError, match="no cell or site"):
        read(tmp_path, OSS, join=save(sites, [header, ["9999", "1.5", "2.5"]]))


def test_a_fault_in_a_joined_column_names_its_file(tmp_path):
    where = rows_of({"cell": GOOD["cell"], "lat": [*"xyz", *GOOD["lat"][3:]], "lon": GOOD["lon"]})
    with pytest.raises(InputError, match=r"'Latitude' \(joined from .*where.csv\)"):
        read(tmp_path, OSS, join=save(tmp_path / "where.csv", where))


def test_one_workbook_with_cells_sites_and_relations(tmp_path):
    cells = rows_of(GOOD | {"Local Cell ID": GOOD["local_id"]}, "lat", "lon", "pci")
    sites = rows_of({role: GOOD[role][::6] for role in ("station", "lat", "lon")})
    listed = [["source", "target"], GOOD["cell"][:2]]
    book = workbook(tmp_path / "c.xlsx", Sites=sites, Cells=cells, Neighbours=listed)
    network = read_network(book, book, join=book, columns={"pci": ""})
    assert network.cells.lat.tolist() == list(map(float, GOOD["lat"]))
    assert [table.pairs.tolist() for table in network.tables] == [[[0, 1]]]


def test_join_brings_the_pcis(tmp_path, clean):
    network = read(tmp_path, rows_of(GOOD, "pci", "carrier"), join=save(tmp_path / "o.csv", OSS))
    assert meaning(network) == clean
    network = read(
        tmp_path, rows_of(GOOD, "pci", "carrier"), join=save(tmp_path / "o.csv", OSS[:-1])
    )
    assert len(network.cells) == 29 and list(network.sheet.passed.get()) == [30]
