"""A data frame is read as its file is, and a plan comes back as that kind of frame."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from planner.read.reading_cases import GOOD, meaning, rows_of, save
from planner.rollout.rollout_cases import plan_to

import pcijax
from pcijax import InputError, read_network
from pcijax.planner.write.frames import as_frame, plan_frame

SHEET = GOOD | {"pci": ["", *GOOD["pci"][1:]], "locked": ["no"] * 29 + ["yes"]}
HANDOVERS = [["source", "target", "HO attempts"], ["S0_2", "S1_1", 7], ["S1_1", "S2_2", 1500]]


@pytest.fixture
def files(tmp_path):
    return save(tmp_path / "c.csv", rows_of(SHEET)), save(tmp_path / "r.csv", HANDOVERS)


def narrow(frame):
    return frame.astype(dict.fromkeys(frame.select_dtypes("number"), "float32"))


LOADERS = {
    "pandas": pd.read_csv,
    "text": lambda path: pd.read_csv(path, dtype=str),
    "nullable": lambda path: pd.read_csv(path).convert_dtypes(),
    "categories": lambda path: pd.read_csv(path).astype("category"),
    "float32": lambda path: narrow(pd.read_csv(path)),
    "named index": lambda path: pd.read_csv(path, index_col=0),
    "two indices": lambda path: pd.read_csv(path, index_col=[0, 1]),
    "index and column": lambda path: (own := pd.read_csv(path)).set_index(own.iloc[:, 0]),
    "repeated index": lambda path: pd.read_csv(path).rename(index=lambda row: row % 2),
    "header in a row": lambda path: pd.read_csv(path, header=None),
    "odd headers": lambda path: (
        pd.read_csv(path).assign(a="x", b=None).rename(columns={"a": 2024, "b": 2024})
    ),
    "polars": pl.read_csv,
    "polars, lazy": pl.scan_csv,
    "polars, narrow": lambda path: pl.read_csv(path).cast(
        {pl.Float64: pl.Float32, pl.String: pl.Categorical}
    ),
}


@pytest.mark.parametrize("load", LOADERS.values(), ids=LOADERS)
def test_a_frame_is_read_as_its_file_and_comes_back(load, files):
    filed, frame = read_network(*files), load(files[0])
    network = read_network(frame, [load(files[1])])
    assert meaning(network) == meaning(filed) == meaning(read_network(frame, files[1]))
    assert np.array_equal(network.cells.lat, filed.cells.lat)
    pci = np.where(np.arange(30) < 2, [500, 501] * 15, network.cells.pci)
    result = plan_frame(network, pci)
    assert list(result["new_pci"])[-30:] == pci.tolist()
    assert list(result["changed"])[-30:] == [True] * 2 + [False] * 28
    if isinstance(frame, pd.DataFrame):
        pd.testing.assert_frame_equal(result.iloc[:, :-2], frame, check_column_type=False)
    else:
        assert result[:, :-2].equals(frame.lazy().collect())
    assert type(as_frame(network, {"cell": ["a", "b"], "pci": [1, None]})) is type(result)


def test_notes_and_errors_are_a_files(files):
    frame = pd.read_csv(files[0])
    own = [
        note.replace(files[0].name, "the table of cells") for note in read_network(files[0]).notes
    ]
    assert list(read_network(frame).notes) == own
    frame.loc[3:6, "Latitude"] = 97.5
    with pytest.raises(
        InputError, match=r"row 5 \(position 3 of the frame\), column 'Latitude': '97.5'"
    ):
        read_network(frame)
    for wrong in ({"cell": ["A"]}, frame["PCI"], 3):
        with pytest.raises(InputError, match="data frame of pandas or Polars"):
            read_network(wrong)
    with pytest.raises(InputError, match="no rows"):
        read_network(frame[:0])


def test_numbered_columns_are_named_by_their_numbers(files):
    frame = pd.read_csv(files[0], header=None, skiprows=1)
    network = read_network(frame, columns={"cell": 0, "carrier": 3, "pci": 4})
    assert network.cells.pci.tolist() == read_network(files[0]).cells.pci.tolist()


@pytest.mark.parametrize("load", [pd.read_csv, pl.read_csv])
def test_joining_writing_and_comparing(load, files, tmp_path):
    frame, places = load(files[0]), ["Latitude", "Longitude"]
    rest = [column for column in frame.columns if column not in places]
    network = read_network(frame[rest], join=frame[["Cell Name", *places]])
    assert meaning(network) == meaning(read_network(files[0]))
    plan = plan_to(network, np.r_[500, 501, network.cells.pci[2:]])
    for name in ("plan.csv", "plan.xlsx"):
        pcijax.write_plan(tmp_path / name, network, plan)
        again = read_network(tmp_path / name, columns={"pci": "new_pci"})
        assert again.cells.pci.tolist() == plan.pci.tolist()
    result = plan_frame(network, plan.pci)
    against = pcijax.audit(again, against=result).as_dict()["against"]
    assert against["planned"] == len(against["landed"]) == 2
    twice = plan_frame(read_network(result), plan.pci)
    assert list(twice.columns[-4:]) == ["new_pci_1", "changed_1", "new_pci", "changed"]


def test_a_file_gives_pandas_or_else_polars(files, monkeypatch):
    network = read_network(files[0])
    pci = network.cells.pci
    result = plan_frame(network, pci, rsi=np.arange(30))
    assert list(result.columns) == [*rows_of(SHEET)[0], "new_pci", "changed", "new_rsi"]
    assert result["PCI"].dtype == result["new_pci"].dtype == "Int64"
    assert result["Latitude"].tolist() == network.cells.lat.tolist()
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert plan_frame(network, pci)["new_pci"].to_list() == [None, *pci[1:]]
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(InputError, match="needs pandas or Polars"):
        plan_frame(network, pci)


def test_a_csv_file_loads_no_library_that_it_does_not_need(files):
    unwanted = {"narwhals", "pandas", "polars", "openpyxl", "lxml", "python_calamine"}
    code = "import pcijax, sys; pcijax.read_network(*sys.argv[1:])\n"
    code += f"print(*{unwanted} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code, *files], capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip()) == (0, ""), done.stderr
