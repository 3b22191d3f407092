"""Nemo's .nmf, in more shapes than `tests/cases` has."""

import gzip
import random
import re
from pathlib import Path

import pytest
from planner.read.reading_cases import counts, right_counts

from pcijax import InputError, read_network
from pcijax.planner.model.doubts import CellDoubt

CASES = Path(__file__).parents[3] / "cases"
CELLS = CASES / "nemo-nmf/clean.csv"
PHONE = (CASES / "nemo-nmf/drive.1.nmf").read_text()
SCANNER = (CASES / "nemo-nmf-scanner/scan.5.nmf").read_text()
RIGHT = right_counts(CASES / "nemo-nmf")
SHAPES = {
    "a call's id": re.sub(r"(CELLMEAS,[^,]*),,", r"\1,2,11,12,", PHONE),
    "more fields": PHONE.replace(",7,0,4,11,", ",7,1,x,4,12,").replace("-11.0,", "-11.0,9,"),
    "a longer header": SCANNER.replace(",7,5,1300,", ",7,6,1300,0,"),
    "other records": PHONE.replace("\nGPS", '\nGPSX,1\nL3SM,1,,"a,b"\nCELLMEAS,1,,8,0,0,9\nGPS'),
    "no cell heard": PHONE + "CELLMEAS,10:09:00.000,,7,0,0,\n",
    "no fix": PHONE + "GPS,10:09:00.000,,,,,,0\n" + PHONE.splitlines()[4].replace(":00:", ":09:"),
    "no heading": PHONE[PHONE.index("GPS") :],
    "from a spreadsheet": PHONE.replace(",", ";").replace(".", ","),
}


@pytest.fixture
def read(tmp_path):
    def reader(data, name="log.nmf"):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return read_network(CELLS, tmp_path / name)

    return reader


@pytest.mark.parametrize("text", SHAPES.values(), ids=SHAPES)
def test_records_are_read_by_their_own_counts(text, read):
    network = read(text)
    assert counts(network) == RIGHT
    assert not any(isinstance(remark, CellDoubt) for remark in network.remarks)


def test_any_packing_and_a_folder_with_other_logs(read, tmp_path):
    assert counts(read(PHONE.replace("\n", "\r\n").encode("utf-16"))) == RIGHT
    (tmp_path / "log.csv").write_bytes((CASES / "nemo-csv-lists/log.csv").read_bytes())
    assert counts(read_network(CELLS, tmp_path)) == dict.fromkeys(RIGHT, 2)
    (tmp_path / "trace.pcap").write_bytes(b"\xd4\xc3\0GPS,\nGPS,")
    assert counts(read_network(CELLS, tmp_path)) == RIGHT
    assert counts(read(gzip.compress(SCANNER.encode()), "scan.gz")) == RIGHT


def test_a_record_that_is_cut_short_is_named(read):
    network = read(PHONE + "CELLMEAS,10:09:00.000,,7,0,4,11,0,70003,1300,90,-60.0,-9")
    [doubt] = [remark for remark in network.remarks if isinstance(remark, CellDoubt)]
    assert counts(network) == RIGHT and doubt.names == ("line 47",)
    with pytest.raises(InputError, match="records are damaged, in line 5, line 8"):
        read(PHONE.replace(",4,11,", ",5,11,"))
    with pytest.raises(InputError, match="only LTE's"):
        read(PHONE.replace(",,7,", ",,8,"))


@pytest.mark.parametrize("text", [PHONE, SCANNER], ids=["phone", "scanner"])
def test_fuzz_gives_pairs_or_one_message(text, read, rounds=40):
    rng, outcomes = random.Random(0), set()
    scraps = ["", ",", "\n", ";", '"', "-1", "0", "7", "9" * 30, "1e999", "nan", "x", "\0", "٣"]
    for _ in range(rounds):
        pieces = re.findall(r"[\w.-]+|\W", text)
        for place in rng.sample(range(len(pieces)), rng.choice([1, 5, 50])):
            pieces[place] = rng.choice([*scraps, rng.choice(pieces)])
        try:
            outcomes.add(bool(counts(read("".join(pieces)))))
        except InputError as error:
            assert "log.nmf" in str(error)
            outcomes.add("refused")
    assert outcomes >= {True, "refused"}
