"""Ericsson's and Huawei's exports, in more spellings than `tests/cases` has."""

import csv
import gzip
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from planner.read.reading_cases import assumed

from pcijax import InputError, read_network
from pcijax.planner.containers import documents
from pcijax.planner.model.sheet import Identifier

CASES = Path(__file__).parents[3] / "cases"
TOP = "SubNetwork=R,MeContext={0},ManagedElement={0}"
NUMBERS = {"A": 7001, "B": 7002}
PCIS = {"A1": 30, "A2": 31, "B1": 60, "B2": 32}
PAIRS = {("A1", "A2"), ("A1", "B2"), ("B1", "A2")}


def objects():
    """Each object's node, its path below the node, and its attributes."""
    for node, number in NUMBERS.items():
        yield node, "ENodeBFunction=1", {"eNBId": number}
    for cell, pci in PCIS.items():
        own = {"cellId": cell[1], "earfcndl": 1300, "physicalLayerCellIdGroup": pci // 3}
        path = f"ENodeBFunction=1,EUtranCellFDD={cell}"
        yield cell[0], path, own | {"physicalLayerSubCellId": pci % 3, "userLabel": "One mast"}
    yield "A", "ENodeBFunction=1,NbIotCell=A9", {"physicalLayerCellId": 30}
    for source, target in sorted(PAIRS):
        node, number = source[0], NUMBERS[target[0]]
        reference = f"ENodeBFunction=1,EUtranCellFDD={target}"
        if node != target[0]:
            reference = f"ENodeBFunction=1,EUtraNetwork=1,ExternalENodeBFunction=0011-{number},"
            reference += f"ExternalEUtranCellFDD=0011-{number}-{target[1]}"
            yield node, reference, {"physicalLayerCellIdGroup": 99, "physicalLayerSubCellId": 0}
        path = f"ENodeBFunction=1,EUtranCellFDD={source},EUtranFreqRelation=1,EUtranCellRelation="
        yield node, path + str(PCIS[target]), {"neighborCellRef": f"{TOP.format(node)},{reference}"}


def as_list(node, path, own):
    lines = [f"FDN : {TOP.format(node)},{path}", *(f"{k} : {v}" for k, v in own.items())]
    return "\n".join(lines) + "\n\n"


def as_table(node, path, own, separator="\t"):
    classes, ids = zip(*(step.split("=") for step in path.split(",")), strict=True)
    header = ["NodeId", *(f"{name}Id" for name in classes), *own]
    rows = (separator.join(map(str, row)) for row in (header, [node, *ids, *own.values()]))
    return f"SubNetwork,MeContext,{','.join(classes)}\n" + "\n".join(rows) + "\n\n1 instance(s)\n"


def as_log(body):
    def written(node, path, own):
        short = path.removeprefix("ENodeBFunction=1,")
        return f"\x1b[1m{node}\x1b[0m> get\n\n{body(short, own)}\nTotal: 1 MOs\n\n"

    return written


def aligned(path, own):
    rows = ("MO", *own), (path, *own.values())
    return "\n=====\n".join(" ".join(f"{entry!s:<200}" for entry in row) for row in rows)


SPELLINGS = {
    "list": as_list,
    "table": as_table,
    "pasted table": lambda *one: as_table(*one, separator="   ").partition("\n")[2],
    "hgetc": as_log(
        lambda path, own: f"MO ;{';'.join(own)}\n{path};" + ";".join(map(str, own.values()))
    ),
    "hget": as_log(aligned),
    "get": as_log(
        lambda path, own: (
            "MO  Attribute  Value\n" + "\n".join(f"{path} {k} {v}" for k, v in own.items())
        )
    ),
    "get all": as_log(
        lambda path, own: f"MO  {path}\n" + "\n".join(f"{k} {v}" for k, v in own.items())
    ),
}


def export(spelling, wanted=lambda node, path: True):
    return "".join(SPELLINGS[spelling](*one) for one in objects() if wanted(*one[:2]))


def written(path, text, encoding="utf-8"):
    path.write_bytes(text.encode(encoding))
    return path


def pcis(network):
    return dict(zip(network.cells.names, network.cells.pci.tolist(), strict=True))


def pairs(network):
    names = [*network.cells.names, *(outsider.name for outsider in network.outsiders)]
    return {(names[s], names[t]) for table in network.tables for s, t in table.pairs.tolist()}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_cells_and_relations(spelling, tmp_path, monkeypatch):
    monkeypatch.setattr(documents, "_BLOCK", 1002)  # so that lines are cut between blocks
    text = export(spelling)
    for own, encoding in ((text, "utf-8"), (text.replace("\n", "\r\n"), "utf-16")):
        if spelling == "hget" and encoding == "utf-16":
            continue  # its first line is longer than such a block
        network = read_network(written(tmp_path / "export.txt", own, encoding))
        assert (pcis(network), pairs(network)) == (PCIS, PAIRS)
        assert network.cells.site.tolist() == [0, 0, 1, 1]
        assert network.cells.locked.tolist() == [
            True,
            False,
            False,
            False,
        ]  # the NB-IoT cell's host
        fdn = network.identifier(Identifier.FDN).entries[0]
        assert fdn == TOP.format("A") + ",ENodeBFunction=1,EUtranCellFDD=A1"


@pytest.mark.parametrize("spelling", ["list", "table", "hgetc"])
def test_cells_and_relations_can_be_in_separate_files(spelling, tmp_path):
    cells = written(tmp_path / "c.txt", export(spelling, lambda _, path: "Relation" not in path))
    relations = written(tmp_path / "r.txt", export(spelling, lambda _, path: "Relation" in path))
    assert pairs(read_network(cells, relations)) == PAIRS
    with pytest.raises(InputError, match="has no cells"):
        read_network(relations)
    with pytest.raises(InputError, match=r"has no relations.*EUtranCellRelation"):
        read_network(cells, cells)


def test_a_table_may_have_its_columns_in_any_order_and_case(tmp_path):
    lines = (
        export("table").replace("\nB\t", "\nb\t", 1).replace("EUtranCellFDDId", "EUTRANCELLFDD ID")
    )
    text = "\n".join("\t".join(line.split("\t")[::-1]) for line in lines.splitlines())
    network = read_network(written(tmp_path / "export.txt", text))
    assert (pcis(network), pairs(network)) == (PCIS, PAIRS)


@pytest.mark.parametrize(("name", "encoding"), [("北京朝阳", "gbk"), ("Москва", "cp1251")])
@pytest.mark.parametrize("start", ["", "\n" * 300_000], ids=["at once", "late"])
def test_names_in_a_code_page(name, encoding, start, tmp_path):
    text = (
        export("list") + start + as_list("A", f"EUtranCellFDD={name}", {"physicalLayerCellId": 7})
    )
    assert pcis(read_network(written(tmp_path / "export.txt", text, encoding)))[name] == 7


def test_huawei_keeps_its_antenna_ports():
    assert read_network(CASES / "huawei-ports/backup.xml").cells.one_port.all()


def test_an_archive_may_mix_the_spellings(tmp_path):
    with zipfile.ZipFile(tmp_path / "nodes.zip", "w") as archive:
        archive.writestr("a.log.gz", gzip.compress(export("hgetc", lambda n, _: n == "A").encode()))
        archive.writestr("b.txt", export("list", lambda node, _: node == "B"))
        archive.writestr("readme.txt", "Two nodes")
    network = read_network(tmp_path / "nodes.zip")
    assert (pcis(network), pairs(network)) == (PCIS, PAIRS)
    assert "readme.txt" in assumed(network)


def test_a_spreadsheet_of_relations_is_matched_by_its_references(tmp_path):
    case = CASES / "cmedit-nr-relations"
    rows = [line.split("\t") for line in (case / "relations.txt").read_text().splitlines()]
    rows = [row for row in rows if len(row) > 1]
    for row in rows[1:]:
        row[3] = "ALDER_1"  # the relation's own id
    with (tmp_path / "relations.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    sheet = re.sub(r",(nCI|\d{9}),", ",", (case / "cells.csv").read_text())
    right = pairs(read_network(case / "clean.csv", case / "clean_relations.csv"))
    for cells in (case / "cells.csv", written(tmp_path / "no_nci.csv", sheet)):
        assert pairs(read_network(cells, tmp_path / "relations.csv")) == right


def test_nr_cells_get_their_carriers_and_the_lists_of_their_anchors(tmp_path):
    text = export("list")
    for node, number in NUMBERS.items():  # the gNodeBs have the numbers of the eNodeBs
        du, cu = "GNBDUFunction=1", "GNBCUCPFunction=1"
        text += as_list(node, du, {"gNBId": number})
        place = {"arfcnDL": 630000, "latitude": 48_000_000 + number, "longitude": 11_000_000}
        text += as_list(node, f"{du},NRSectorCarrier=S", place)
        own = {
            "cellLocalId": 1,
            "nRPCI": number - 6400,
            "nRSectorCarrierRef": "[NRSectorCarrier=S]",
        }
        text += as_list(node, f"{du},NRCellDU=1", own)
        text += as_list(node, f"{cu},NRCellCU=other", {"cellLocalId": 1})
    for path, attribute, reference in (
        ("NRCellCU=other,NRCellRelation=x", "nRCellRef", f"ExternalNRCellCU=auto{7002 << 14 | 1}"),
        (
            "EUtranCellFDD=A2,GUtranCellRelation=x",
            "neighborCellRef",
            "ExternalGUtranCell=0011-7002-1",
        ),
    ):
        text += as_list("A", path, {attribute: f"ExternalGNBCUCPFunction=auto_7002,{reference}"})
    path = written(tmp_path / "both.txt", text)
    network = read_network(path, tech="nr")
    assert pcis(network) == {"A-1": 601, "B-1": 602}
    assert pairs(network) == {("A-1", "B-1"), ("A2", "B-1")}
    assert network.cells.carrier_names == ["630000"]
    assert network.cells.lat.tolist() == pytest.approx([48.007001, 48.007002])
    assert pairs(read_network(path, tech="lte")) == PAIRS


def test_what_an_export_lacks_is_said(tmp_path):
    text = export("list")
    with pytest.raises(InputError, match="holds the PCIs"):
        read_network(written(tmp_path / "a.txt", re.sub("physicalLayerSub.*\n", "", text)))
    one_half = text.replace("physicalLayerSubCellId : 1\n", "")
    assert "treated as new cells (1)" in assumed(
        read_network(written(tmp_path / "b.txt", one_half))
    )
    counted = written(tmp_path / "c.txt", text + "20 instance(s)\n")
    assert "may be cut short" in assumed(read_network(counted))
    one_number = read_network(written(tmp_path / "d.txt", text.replace("eNBId : 7001", "")))
    assert one_number.cells.site.tolist() == [0, 0, 1, 1]
    assert pairs(one_number) == PAIRS - {("B1", "A2")}


def test_bearings_and_a_users_own_columns_are_kept(tmp_path):
    text = ""
    for cell, bearing, locked in ((1, 1200, "yes"), (2, -1, "no")):
        own = {"physicalLayerCellId": cell, "eutranCellCoverage": f"{{posCellBearing={bearing}}}"}
        text += as_table("A", f"EUtranCellFDD=A{cell}", own | {"Locked": locked})
    cells = read_network(written(tmp_path / "cells.txt", text)).cells
    np.testing.assert_equal(cells.azimuth, [120, np.nan])
    assert cells.locked.tolist() == [True, False]


def test_bulk_cm_is_the_same_in_small_blocks_and_expands_no_entity(tmp_path, monkeypatch):
    path = CASES / "ericsson-bulkcm" / "export.xml"
    whole = read_network(path)
    monkeypatch.setattr(documents, "_BLOCK", 307)
    streamed = read_network(path)
    assert (pcis(streamed), pairs(streamed)) == (pcis(whole), pairs(whole))
    assert len(pairs(whole)) == 17
    monkeypatch.undo()
    for source in (path, CASES / "huawei-xml" / "birch.xml"):
        text = source.read_text().replace("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>', 1)
        with pytest.raises(InputError, match="entities"):
            read_network(written(tmp_path / "entity.xml", text))


def backup(node, classes):
    def one(kind, own):
        attributes = "".join(f"<{name}>{value}</{name}>" for name, value in own.items())
        return f"<class><{kind}><attributes>{attributes}</attributes></{kind}></class>"

    body = "".join(one(*pair) for pair in [("NE", {"NENAME": node}), *classes])
    return f"<BACKUPCFG><syndata>{body}</syndata></BACKUPCFG>"


def test_huawei_names_a_source_by_its_local_id_and_a_target_by_its_cell_id(tmp_path):
    for node, number in NUMBERS.items():
        classes = [("eNodeBFunction", {"eNodeBId": number}), ("gNodeBFunction", {"gNBId": number})]
        for cell in (1, 2):
            name = f"{node}{cell}"
            own = {"LocalCellId": 3 - cell, "CellId": cell, "CellName": name, "DlEarfcn": 1300}
            classes.append(("Cell", own | {"PhyCellId": PCIS[name], "NbCellFlag": 0}))
        for source, target in (pair for pair in sorted(PAIRS) if pair[0][0] == node):
            own = {"eNodeBId": NUMBERS[target[0]], "CellId": target[1]}
            classes.append(("EutranIntraFreqNCell", own | {"LocalCellId": 3 - int(source[1])}))
        classes += [
            ("Cell", {"LocalCellId": 9, "CellName": "IOT", "PhyCellId": 30, "NbCellFlag": 1}),
            ("EutranExternalCell", {"CellName": "FAR", "PhyCellId": 7}),
            (
                "NRDUCell",
                {"NrDuCellId": 5, "NrDuCellName": f"{node}N", "CellId": 1, "PhysicalCellId": 700},
            ),
            ("NRCell", {"NrCellId": 8, "CellId": 1}),
            ("NRCellRelation", {"NrCellId": 8, "gNBId": 14003 - number, "CellId": 1}),
        ]
        written(tmp_path / f"{node}.xml", backup(node, classes))
    lte, nr = (read_network(tmp_path, tech=tech) for tech in ("lte", "nr"))
    assert (pcis(lte), pairs(lte)) == (PCIS, PAIRS)
    assert lte.identifier(Identifier.LOCAL_CELL_ID).entries == ["2", "1", "2", "1"]
    assert (pcis(nr), pairs(nr)) == ({"AN": 700, "BN": 700}, {("AN", "BN"), ("BN", "AN")})


@pytest.mark.parametrize(
    ("case", "vendor", "command"),
    [
        (
            "ericsson-bulkcm/export.xml",
            "ericsson",
            r"cmedit set SubNetwork=ROOT,SubNetwork=GROVE,MeContext=(\w+),ManagedElement=\1,"
            r"ENodeBFunction=1,EUtranCellFDD=\1_\d physicalLayerCellIdGroup=",
        ),
        (
            "huawei-xml-folder/backups",
            "huawei",
            r"MOD CELL: LocalCellId=\d, PhyCellId=\d+; \{BIRCH\}",
        ),
    ],
)
def test_a_plan_and_its_commands_are_written_from_an_export(case, vendor, command, cli, tmp_path):
    out = ["--out", tmp_path / "plan.csv", "--rollout", tmp_path / "waves", "--vendor", vendor]
    if vendor == "huawei":  # a backup has no positions
        out += ["--join", CASES / "cmedit-list" / "clean.csv"]
    done = cli("plan", CASES / case, *out, "--time-limit", 0.1)
    assert done.exit_code == 0, done.stderr
    assert re.search(command, "".join(f.read_text() for f in (tmp_path / "waves").glob("*.txt")))
    assert cli("audit", tmp_path / "plan.csv", "--column", "pci=new_pci", *out[6:]).exit_code == 0


@pytest.mark.parametrize(
    ("units", "scale", "degrees"),
    [
        ((4_660_337, 2_796_202), None, (50, 60)),
        ((4_800_000, -5_000), None, (51.498, -0.107)),
        ((4_237_000, 428_000), None, (45.458, 9.184)),  # which also looks like UTM
        ((-3_160_000, 7_045_000), None, (-33.903, 151.169)),
        ((48_100_000, 2_500_000), None, (48.1, 2.5)),
        ((6_500_000, 3_400_000), "millionths", (6.5, 3.4)),
        ((6_500_000, 3_400_000), "coded", (69.737, 72.956)),
    ],
)
def test_whole_positions_are_scaled_or_asked_about(units, scale, degrees, tmp_path):
    text = "EUtranCellFDDId,PCI,latitude,longitude\nA1,1,{},{}\nB1,2,0,0\n".format(*units)
    path = written(tmp_path / "cells.csv", text)
    if scale:
        with pytest.raises(InputError, match=r"position_scale=.millionths.$"):
            read_network(path)
    cells = read_network(path, position_scale=scale).cells
    assert (cells.lat[0], cells.lon[0]) == pytest.approx(degrees, abs=1e-3)
    assert np.isnan(cells.lat[1])


def test_nodes_of_one_export_can_differ_in_scale(tmp_path):
    text = "EUtranCellFDDId,PCI,latitude,longitude\nA1,1,4660337,2796202\nB1,2,50010000,60000000\n"
    cells = read_network(written(tmp_path / "cells.csv", text)).cells
    assert cells.lat.tolist() == pytest.approx([50, 50.01], abs=1e-3)


SCRAPS = [
    b"",
    b"\n",
    b";",
    b",",
    b"\t",
    b"=",
    b'"',
    b" ",
    b"<",
    b"-1",
    b"9" * 30,
    b"\xff",
    b"\0",
    b"1e999",
]


@pytest.mark.parametrize(
    "name",
    [
        *("cmedit-export/export.txt", "cmedit-table/cells.txt", "ericsson-bulkcm/export.xml"),
        *("moshell-many-tables/birch.log", "moshell-stzrc/birch.log", "huawei-xml/birch.xml"),
        *("drive-test-wide/log.csv", "scanner-long/log.csv", "ericsson-coded-position/cells.csv"),
        "nr-mro/reports/NR_MRO_ACME_OMC1_7001_20250101100000.xml",
    ],
)
def test_a_damaged_file_gives_a_result_or_one_message(name, tmp_path, rounds=25):
    rng, source = np.random.default_rng(0), CASES / name
    sheet, path = CASES / name.partition("/")[0] / "clean.csv", Path(shutil.copy(source, tmp_path))
    pieces, read = re.findall(rb"\w+|\W", source.read_bytes()), 0
    words = [place for place, piece in enumerate(pieces) if piece.isalnum()]
    for _ in range(rounds):
        own = pieces[: rng.integers(len(pieces))] if rng.random() < 0.1 else pieces.copy()
        for place in rng.choice(words if rng.random() < 0.5 else len(pieces), rng.integers(1, 6)):
            spare = SCRAPS if rng.random() < 0.6 else pieces
            own[place : place + 1] = [spare[rng.integers(len(spare))]]
        path.write_bytes(b"".join(own))
        try:
            network = (
                read_network(sheet, path)
                if re.search("log.csv|MRO", name)
                else read_network(path, tech="nr" if "table/" in name else "lte")
            )
        except InputError as error:
            assert source.name in str(error)
        else:
            read += len(network.cells) > 0
    assert read
