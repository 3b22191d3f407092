import pytest
from planner.read.reading_cases import read_raml

from pcijax import InputError, read_network


def managed(name, **parameters):
    kind = name.rpartition("/")[2].partition("-")[0]
    own = "".join(f'<p name="{key}">{value}</p>' for key, value in parameters.items())
    # A structure's parameters are not the object's own.
    listed = '<list name="other"><item><p name="phyCellId">499</p></item></list>'
    return f'<managedObject class="a.b:{kind}" distName="{name}">{own}{listed}</managedObject>'


def dump(path, *objects):
    start = '<!DOCTYPE raml SYSTEM "raml20.dtd"><raml version="2.0" xmlns="raml20.xsd"><cmData>'
    path.write_text(f"{start}{''.join(objects)}</cmData></raml>")
    return path


ONE, TWO = "PLMN-PLMN/MRBTS-1/LNBTS-1", "MRBTS-2/LNBTS-2"
FIRST = [
    managed("MRBTS-1/LNBTS-1/LNCEL-11/LNCEL_TDD-0", earfcn=38400, rootSeqIndex=20, prachCS=12),
    managed(f"{ONE}/LNCEL-11", cellName="A &amp; 1", lcrId=1, phyCellId=30, address="secret"),
    managed(f"{ONE}/LNCEL-11/LNREL-0", ecgiAdjEnbId=2, ecgiLcrId=5),
    managed(f"{ONE}/LNADJ-0/LNADJL-3", phyCellId=31, fDlEarfcn=38400, ecgiLcrId=5),
    managed("MRBTS-1/SECADM-1", password="secret"),
    managed("MRBTS-1/NRBTS-90/NRCELL-1", lcrId=1, physCellId=900, gscnOrSsPbchArfcn=7811),
    managed("MRBTS-1/NRBTS-90/NRCELL-2", lcrId=2, physCellId=901, gscnOrSsPbchArfcn=629952),
]
SECOND = [
    managed(f"{TWO}/LNCEL-5", cellName="B", lcrId=5, phyCellId=31),
    managed(f"{TWO}/LNCEL-5/LNCEL_TDD-0", earfcn=38400),
    managed(f"{TWO}/LNADJ-7", adjEnbId=1),
    managed(f"{TWO}/LNADJ-7/LNADJL-0", phyCellId=77, ecgiLcrId=1),
]


def test_a_folder_of_sites(tmp_path):
    dump(tmp_path / "1.xml", *FIRST), dump(tmp_path / "2.xml", *SECOND)
    grids, notes = read_raml(tmp_path)
    (header, *rows), relations, copies = grids
    a, b, nr, other = (dict(zip(header, row, strict=True)) for row in rows)
    assert (a["Cell Name"], a["distName"], a["lcrId"]) == ("A & 1", f"{ONE}/LNCEL-11", "1")
    assert (a["PCI"], a["ARFCN"], a["rootSeqIndex"], b["PCI"]) == ("30", "38400", "20", "31")
    assert a["prachDistName"] == "MRBTS-1/LNBTS-1/LNCEL-11/LNCEL_TDD-0"
    assert (nr["Cell Name"], nr["gNodeB ID"]) == ("MRBTS-1/NRBTS-90/NRCELL-1", "90")
    assert (nr["SSB Frequency"], other["PCI"]) == ("7811", "901")
    assert relations[1:] == [["1-1", "2-5"]]
    assert copies == [
        [f"{ONE}/LNADJ-0/LNADJL-3", "2", "5"],
        [f"{TWO}/LNADJ-7/LNADJL-0", "1", "1"],
    ]
    assert notes == [f"{tmp_path.name}: copies (LNADJL) have another PCI than the cell itself (1)."]
    assert "secret" not in str(grids)


def test_a_dump_as_the_cell_file_and_as_relations(tmp_path):
    path = dump(tmp_path / "d.xml", *FIRST, *SECOND)
    lte = read_network(path, tech="lte")
    assert (lte.cells.names, lte.tables[0].pairs.tolist()) == (["A & 1", "B"], [[0, 1]])
    assert lte.copies == {0: [f"{TWO}/LNADJ-7/LNADJL-0"], 1: [f"{ONE}/LNADJ-0/LNADJL-3"]}
    # The GSCN 7811 and the channel 629952 are both 3449.28 MHz.
    assert read_network(path, tech="nr").cells.carrier.tolist() == [0, 0]
    (tmp_path / "c.csv").write_text("name,eNodeB ID,Cell ID,PCI\nb,2,5,31\na,1,1,30\n")
    assert read_network(tmp_path / "c.csv", path).tables[0].pairs.tolist() == [[1, 0]]


@pytest.mark.parametrize("by_child", [False, True])
def test_the_host_of_an_nb_iot_cell_stays(tmp_path, by_child):
    told = {} if by_child else {"cellTechnology": "NB-IoT-FDD"}
    narrow = [managed(f"{TWO}/LNCEL-9", cellName="IOT", lcrId=9, phyCellId=31, **told)]
    narrow += [managed(f"{TWO}/LNCEL-9/NBIOT_FDD-0")] if by_child else []
    cells = read_network(dump(tmp_path / "d.xml", *FIRST, *SECOND, *narrow), tech="lte").cells
    assert (cells.names, cells.locked.tolist()) == (["A & 1", "B"], [False, True])


def test_cells_of_one_name_stay_two(tmp_path):
    cells = (managed(f"{node}/LNCEL-1", cellName="x", lcrId=1, phyCellId=3) for node in (ONE, TWO))
    [rows], [note] = read_raml(dump(tmp_path / "d.xml", *cells))
    assert len({row[0] for row in rows[1:]}) == 2 and "share a cellName" in note


def test_a_dump_with_no_cells(tmp_path):
    with pytest.raises(InputError, match="LNCEL or NRCELL"):
        read_raml(dump(tmp_path / "d.xml", managed("MRBTS-1")))
