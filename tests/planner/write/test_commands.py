"""Waves in the vendors' languages and in a user's own."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from planner.rollout.rollout_cases import load, network_of, plan_to, row_of_masts

from pcijax import InputError, read_network, write_rollout

ROOT = Path(__file__).resolve().parents[3]
AWKWARD = 'A --> <b c="d"/> &amp; {x}; $(y)\nMOD CELL: cmedit set --'


def identified(tech="lte", **columns):
    nokia, ericsson = ("NRCELL", "NRCellDU") if tech == "nr" else ("LNCEL", "EUtranCellFDD")
    known = {
        "RSI": 0,
        "distName": [f"PLMN-PLMN/MRBTS-7/BTS-8/{nokia}-{i}" for i in range(3)],
        "prachDistName": [f"MRBTS-7/BTS-8/LNCEL-{i}/LNCEL_TDD-0" for i in range(3)],
        "FDN": [f"MeContext=North,{ericsson}=A{i}" for i in range(3)],
        "NE Name": "北 North",
        "LocalCellId": [4, 5, 6],
    }
    return row_of_masts([0, 1, ""], **known | columns)


def written(folder, rows, tech="lte", final=(31, 1, 2), rsi=(20, 0, 0), **how):
    network = network_of(folder, rows, tech=tech)
    write_rollout(folder / "r", network, plan_to(network, final, rsi), **how)
    [out], [back] = (folder.glob(f"r/{name}-01*") for name in ("wave", "rollback"))
    return out.read_text("utf-8"), back.read_text("utf-8")


def commands(text):
    return [line for line in text.splitlines() if not line.startswith(("//", "#"))]


def updates(text):
    objects = ElementTree.fromstring(text).findall("{*}cmData[@type='plan']/*")
    assert {own.get("operation") for own in objects} == {"update"}
    return [
        (o.get("class"), o.get("distName"), {p.get("name"): p.text for p in o}) for o in objects
    ]


@pytest.mark.parametrize(
    ("vendor", "tech", "form", "there", "back"),
    [
        (
            "huawei",
            "lte",
            "MOD CELL: LocalCellId=4, PhyCellId=%d, RootSequenceIdx=%d; {北 North}",
            (31, 20),
            (0, 0),
        ),
        (
            "huawei",
            "nr",
            "MOD NRDUCELL: NrDuCellId=4, PhysicalCellId=%d, LogicalRootSequenceIndex=%d; "
            "{北 North}",
            (31, 20),
            (0, 0),
        ),
        (
            "ericsson",
            "lte",
            "cmedit set MeContext=North,EUtranCellFDD=A0 physicalLayerCellIdGroup=%d,"
            "physicalLayerSubCellId=%d,rachRootSequence=%d",
            (10, 1, 20),
            (0, 0, 0),
        ),
        (
            "ericsson",
            "nr",
            "cmedit set MeContext=North,NRCellDU=A0 nRPCI=%d,rachRootSequence=%d",
            (31, 20),
            (0, 0),
        ),
    ],
)
def test_commands_there_and_back(vendor, tech, form, there, back, tmp_path):
    out, undo = written(
        tmp_path, identified(tech, cell=[AWKWARD, "B", AWKWARD + "2"]), tech, vendor=vendor
    )
    first, new_cell = commands(out)
    assert first == form % there and "Root" not in new_cell
    assert commands(undo) == [form % back] and "off the air" in undo
    assert all("not been run against a real OSS" in text for text in (out, undo))


def test_raml_has_only_what_changes_under_the_sheets_own_names(tmp_path):
    names = [AWKWARD, "B", AWKWARD + "2"]
    out, undo = written(tmp_path, identified(cell=names), vendor="nokia")
    assert updates(out) == [
        ("LNCEL", "PLMN-PLMN/MRBTS-7/BTS-8/LNCEL-0", {"phyCellId": "31"}),
        ("LNCEL_TDD", "MRBTS-7/BTS-8/LNCEL-0/LNCEL_TDD-0", {"rootSeqIndex": "20"}),
        ("LNCEL", "PLMN-PLMN/MRBTS-7/BTS-8/LNCEL-2", {"phyCellId": "2"}),
    ]
    assert [values for *_, values in updates(undo)] == [{"phyCellId": "0"}, {"rootSeqIndex": "0"}]
    out, _ = written(tmp_path, identified("nr"), "nr", vendor="nokia")
    assert updates(out)[0][2] == {"physCellId": "31", "prachRootSequenceIndex": "20"}


def test_a_dump_gives_its_own_identifiers(tmp_path):
    dump = (ROOT / "tests/cases/nokia-raml/dump.xml").read_text()
    copy = "MRBTS-7002/LNBTS-7002/LNADJ-0/LNADJL-0"
    held = f"""<managedObject class="LNADJ" distName="{copy[:-9]}"><p name="adjEnbId">7001</p>
    </managedObject><managedObject class="LNADJL" distName="{copy}"><p name="phyCellId">30</p>
    <p name="fDlEarfcn">1300</p><p name="ecgiLcrId">1</p></managedObject></cmData>"""
    dump = dump.replace('<p name="earfcnDL">', '<p name="rootSeqIndex">0</p><p name="earfcnDL">')
    (tmp_path / "dump.xml").write_text(dump.replace("</cmData>", held))
    network = read_network(tmp_path / "dump.xml")
    final, rsi = network.cells.pci.copy(), [0] * len(network.cells)
    final[0], rsi[0] = 300, 40
    write_rollout(tmp_path / "r", network, plan_to(network, final, rsi), vendor="nokia")
    names = [name for _, name, _ in updates((tmp_path / "r/wave-01.xml").read_text())]
    assert names == ["MRBTS-7001/LNBTS-7001/LNCEL-1", "MRBTS-7001/LNBTS-7001/LNCEL-1/LNCEL_FDD-0"]
    [row] = load(tmp_path / "r/copies.csv")
    assert (row["node"], row["cell"], row["known_from"]) == ("LNBTS-7002", "ALDER_1", copy)


@pytest.mark.parametrize(
    ("vendor", "columns", "message"),
    [
        ("huawei", {"NE Name": "N}; DSP CELL:; {M"}, "could alter a command.*'C0'"),
        ("huawei", {"NE Name": "N\nM"}, "line break"),
        ("huawei", {"LocalCellId": ["4, X=1", 5, 6]}, "not of the form"),
        ("huawei", {"LocalCellId": ["", 5, 6]}, "is empty, for 'C0'"),
        ("huawei", {"LocalCellId": 4}, "another cell has the same"),
        ("ericsson", {"FDN": "MeContext=*,EUtranCellFDD=A"}, "could alter a command"),
        ("ericsson", {"FDN": "MeContext=North"}, "not of the form"),
        ("nokia", {"distName": "MRBTS-7/LNBTS-7"}, "not of the form"),
    ],
)
def test_an_identifier_that_is_not_plain_is_refused(vendor, columns, message, tmp_path):
    with pytest.raises(InputError, match=message):
        written(tmp_path, identified(**columns), vendor=vendor)
    assert not (tmp_path / "r").exists()


def test_a_new_cell_with_no_identifier_is_work_by_hand(tmp_path):
    out, _ = written(tmp_path, identified(LocalCellId=[4, 5, ""]), vendor="huawei")
    assert len(commands(out)) == 1 and "give C2 PCI 2" in out
    assert len(load(tmp_path / "r" / "steps.csv")) == 2


def test_the_manuals_template(tmp_path):
    source = re.search(
        r"```jinja\n(.*?)```", (ROOT / "docs/planners/rollout.md").read_text("utf-8"), re.S
    )
    (template := tmp_path / "mine.mos.j2").write_text(source[1], "utf-16")
    out, _ = written(tmp_path, identified(**{"eNodeB ID": [7, 8, 9]}), template=template)
    assert commands(out) == [
        "SET PCI: NODE=7, CELL=C0, PCI=31;",
        "SET PCI: NODE=9, CELL=C2, PCI=2;",
    ]
    assert (tmp_path / "r" / "wave-01.mos").exists()
    with pytest.raises(InputError, match=r"(?s)column 'eNodeB ID'.*';'.* in the name"):
        written(tmp_path, identified(cell=["A;B", "B", "C"]), template=template)


def test_a_name_stays_text_in_a_users_xml(tmp_path):
    name, template = AWKWARD.replace("\n", ""), tmp_path / "mine.j2"
    template.write_text(
        '<a b="{{ steps[0].cell }}"><!-- {{ steps[0].cell }} -->{{ steps[0].cell }}</a>'
    )
    out, _ = written(tmp_path, identified(cell=[name, "B", "C"]), template=template)
    root = ElementTree.fromstring(out)
    assert (root.get("b"), root.text, len(root)) == (name, name, 0)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("a\n{% for %}", "line 2"),
        ("\n\n{{ steps[0].colour }}", "line 3.*colour"),
        ("{{ steps[0]._template }}", "unsafe"),
        ("{% include 'cells.csv' %}", "line 1"),
        ("{{ 1 // 0 }}", "by zero"),
        ("<a>", "well-formed"),
    ],
)
def test_a_faulty_template_gets_one_message(source, message, tmp_path):
    (tmp_path / "t.j2").write_text(source)
    with pytest.raises(InputError, match=message):
        written(tmp_path, identified(), template=tmp_path / "t.j2")


def test_an_rsi_that_no_rollback_could_restore_gets_no_command(tmp_path):
    out, undo = written(tmp_path, identified(RSI=["", 0, 0]), vendor="huawei")
    assert commands(out)[0] == "MOD CELL: LocalCellId=4, PhyCellId=31; {北 North}"
    assert "note the RSI of C0, then set 20" in out and "restore the RSI of C0" in undo
    assert commands(undo) == ["MOD CELL: LocalCellId=4, PhyCellId=0; {北 North}"]
