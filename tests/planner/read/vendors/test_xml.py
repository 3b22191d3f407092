"""What both XML formats share: encodings, packing, limits, and damage of any kind."""

import gzip
import io
import random
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import pytest
from planner.read.reading_cases import format_of, read_mro, read_raml

from pcijax import InputError
from pcijax.planner.containers import documents, xml

CASES = Path(__file__).parents[3] / "cases"
SAMPLES = {"mro": CASES / "mro/reports.xml", "raml": CASES / "nokia-raml/dump.xml"}
pytestmark = pytest.mark.parametrize("kind", SAMPLES)


def read(kind, tmp_path, data, name="file.xml"):
    path = tmp_path / name
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return read_mro([path])[0].rows if kind == "mro" else read_raml(path)[0][0]


def zipped(*members):
    data = io.BytesIO()
    with ZipFile(data, "w", ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/._0.xml", b"\0\5")
        for number, member in enumerate(members):
            archive.writestr(f"day/{number}.xml", member)
    return data.getvalue()


def before_root(kind, prolog):
    return SAMPLES[kind].read_text().replace("?>", f"?>{prolog}", 1)


def in_root(kind, content, prolog=""):
    start, _, end = before_root(kind, prolog).rpartition("</")
    return f"{start}{content}</{end}"


@pytest.mark.parametrize("block", [1 << 18, 201])
@pytest.mark.parametrize(
    ("encoding", "declared", "word"),
    [
        *[(e, "UTF-8", "小区") for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "gbk")],
        ("cp1252", "UTF-8", "Müller"),
        ("cp1251", "windows-1251", "Москва"),
        ("utf-8", "GB2312", "小区"),
        ("utf-8", "UTF-16", "Müller"),
        ("utf-8", "unheard-of", "Müller"),
    ],
)
def test_any_encoding_and_line_end(kind, tmp_path, monkeypatch, block, encoding, declared, word):
    text = in_root(kind, f"<note>{word}</note>").replace("ALDER", word)
    clean = read(kind, tmp_path, text)
    assert kind == "mro" or clean[1][0] == f"{word}_1"
    monkeypatch.setattr(documents, "_BLOCK", block * (4 if encoding == "utf-32" else 2) - 1)
    for line_end in ("\r\n", "\r", ""):
        saved = line_end + text.replace("UTF-8", declared).replace("\n", line_end)
        assert read(kind, tmp_path, saved.encode(encoding)) == clean


def test_any_packing(kind, tmp_path):
    data = SAMPLES[kind].read_bytes()
    clean = read(kind, tmp_path, data)
    for packed in (gzip.compress(data), zipped(data), zipped(zipped(gzip.compress(data)))):
        assert read(kind, tmp_path, packed, "export") == clean
        assert format_of(tmp_path / "export") == kind
    (tmp_path / "table.csv.gz").write_bytes(gzip.compress(b"source,target\na,b\n"))
    for other in (tmp_path / "table.csv.gz", CASES / "duration-format/dur.xlsx", tmp_path / "no"):
        assert format_of(other) is None


def test_a_doctype_is_ordinary_and_is_not_loaded(kind, tmp_path):
    (tmp_path / "own.dtd").write_text("<<< this would not parse")
    with_type = before_root(kind, f"<!DOCTYPE x SYSTEM '{tmp_path / 'own.dtd'}'><!-- <!ENTITY -->")
    assert read(kind, tmp_path, with_type) == read(kind, tmp_path, SAMPLES[kind].read_bytes())


def test_entities_are_refused(kind, tmp_path):
    (tmp_path / "own.txt").write_text("text")
    laughs = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))
    for declared in (f'<!ENTITY e0 "ha">{laughs}', f'<!ENTITY e9 SYSTEM "{tmp_path}/own.txt">'):
        with pytest.raises(InputError, match="declares entities"):
            read(kind, tmp_path, in_root(kind, "<a>&e9;</a>", f"<!DOCTYPE x [{declared}]>"))


def test_limits(kind, tmp_path, monkeypatch):
    def nested(depth):
        return in_root(kind, "<a>" * depth + "</a>" * depth)

    assert read(kind, tmp_path, nested(xml.MAX_DEPTH - 2))
    packed = SAMPLES[kind].read_bytes()
    for _ in range(documents.MAX_NESTING + 1):
        packed = gzip.compress(packed)
    monkeypatch.setattr(documents, "_ANY_RATIO_BYTES", 1 << 20)
    monkeypatch.setattr(xml, "MAX_RECORD_BYTES", 1 << 20)
    record = "object" if kind == "mro" else "managedObject"
    padded = in_root(kind, f"<{record}>{' ' * 100_000}</{record}>" * 100).encode()
    for data, message in [
        (nested(xml.MAX_DEPTH + 2), "deeper than the limit of 256"),
        (packed, "packed more than"),
        (gzip.compress(padded), "unpacks to over"),
        (zipped(padded), "unpacks to over"),
        (in_root(kind, f"<{record}>{'<v>1 2 3 4</v>' * 150_000}</{record}>"), "one object"),
        (in_root(kind, f"<a>{'x' * 2_000_000}</a>"), "no object within the limit"),
        (in_root(kind, "<a>of no use</a>" * 100_000), "no object within the limit"),
    ]:
        with pytest.raises(InputError, match=message):
            read(kind, tmp_path, data)


def test_a_refusal_does_not_wait_for_the_end_of_the_file(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(documents, "_ANY_RATIO_BYTES", 1 << 20)
    (tmp_path / kind).write_bytes(gzip.compress(b" " * (1 << 22)) * 500)  # 2 MB, and 2 GB within
    sizes = []
    with pytest.raises(documents.Unreadable, match="over the limit of 200 times its size"):
        for document in documents.documents(documents.Source(tmp_path / kind)):
            sizes.extend(map(len, document.blocks))
    assert sum(sizes) < 1 << 25


def test_fuzz_gives_rows_or_one_message(kind, tmp_path):
    rng, text = random.Random(0), SAMPLES[kind].read_bytes()
    forms = [text, text, text, gzip.compress(text), zipped(text), text.decode().encode("utf-16")]
    signs = [b"", b"<", b">", b"&", b"\0", b"\xff", b"NIL", b"-", b"9" * 30, b" ", b"/", b":"]
    signs += ["٣²".encode(), b"<v/>", b"<a>1</a>", b"&x;", b"<![CDATA[1]]>"]
    outcomes = {"rows": 0, "refused": 0}
    for _ in range(600):
        data = rng.choice(forms)
        for _ in range(rng.randint(1, 3)):
            at, other = rng.randrange(len(data)), rng.randrange(len(data))
            lines = data.splitlines(keepends=True)
            piece = rng.choice([*signs, rng.randbytes(1), rng.choice(lines), data[other:][:40]])
            data = data[:at] + piece + data[at + rng.choice([0, 1, 1, 5]) :]
        try:
            rows = read(kind, tmp_path, data)
            assert len({len(row) for row in rows}) == 1
            outcomes["rows"] += 1
        except InputError as error:
            assert "file.xml" in str(error) and "\n" not in str(error)
            outcomes["refused"] += 1
        assert format_of(tmp_path / "file.xml") in (kind, "mro", None)
    assert min(outcomes.values()) > 30
