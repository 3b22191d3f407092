"""Headers in vendors' and planners' words, and entries in their spellings."""

from contextlib import suppress

import pytest
from reading_cases import GOOD, meaning, read, rows_of, said, save

from pcijax import read_network
from pcijax.planner.read import values
from pcijax.planner.read.vocabulary import vocabulary

ROLES = ["cell", "station", "local_id", "carrier", "pci", "lat", "lon", "azimuth"]


@pytest.mark.parametrize(
    "headers",
    [
        "EUtranCellFDDId,eNBId,cellId,earfcndl,physicalLayerCellId,latitude,longitude,beamDirection",
        "LNCEL name,MRBTS,lcrId,earfcnDL,phyCellId,GPS_LAT,GPS_LON,bearing",
        "*CellName,eNodeBId,*LocalCellId,DlEarfcn,PhyCellId,Lat_Site,Lon_Site,Antenna Azimuth(°)",
        "userLabel,ENBID,cellLocalId,earfcnDl,pci,Site Lat,Site Long,AZM",
        "Cell_Name_4G,LTE eNodeB ID,Cell ID FDD,Live EARFCN,PCI final,Lat (N),Long (E),Azimuth",
        "Cell,Site,CI,Main EARFCN,PCI,Survey latitude,Survey longitude,Design azimuth",
        "CELLNAME,NODE,CELLID,ARFCN,PSC,LAT,LONG,AZIMUTH",
        "小区中文名,基站号,小区码,中心载频的信道号,物理小区ID,纬度Latitude,经度Longitude,方位角(度)",
        "Nombre de Celda,Código Sitio,ID Celda,Canal,ID físico celda,Latitud,Longitud,Acimut",
        "Nome da Célula,Estação,ID da Célula,Frequência,PCI,Latitude,Longitude (graus),Azimute",
        "Nom de la cellule,Code site,Id cellule,Fréquence,PCI,Latitude,Longitude,Orientation",
        "Zellname,Standort-Nr.,Zell-ID,Kanal,PCI,Breitengrad,Längengrad,Hauptstrahlrichtung",
        "Имя соты,Номер БС,Номер соты,Частота,PCI,Широта,Долгота,Азимут",
        "HÜCRE ADI,Saha Kodu,Hücre No,Frekans,PCI,ENLEM,BOYLAM,Anten Yönü",
        "Nama Sel,ID Situs,ID Sel,Frekuensi,PCI,Lintang,Bujur,Arah",
        "EUtranCellFDD.userLabel,eNB,CI,Downlink EARFCN,Physical cell ID,Y,X,Sector Azimuth",
    ],
)
def test_vendors_and_languages(tmp_path, headers):
    rows = rows_of({role: GOOD[role] for role in ROLES})
    clean, saved = meaning(read(tmp_path, rows)), 0
    for encoding in ("utf-8", "cp1252", "cp1251", "koi8-r", "cp1254", "gbk"):
        # GBK has Cyrillic and a few accents too, but nobody saves them so.
        if encoding == "gbk" and "小区" not in headers:
            continue
        with suppress(UnicodeEncodeError):
            path = save(tmp_path / "c.csv", [headers.split(","), *rows[1:]], encoding)
            assert meaning(read_network(path)) == clean
            saved += 1
    assert saved > 1


@pytest.mark.parametrize(
    "header",
    [
        "PCI Group ID",
        "PCI模3",
        "PCI (mod 3)",
        "EARFCN (UL)",
        "earfcnUl",
        "New PCI",
        "Main UL EARFCN",
        "Nro",
    ],
)
def test_look_alikes(header):
    assert not {"pci", "carrier", "cell"} & set(vocabulary("cells").ranks(header))


@pytest.mark.parametrize(
    "extra",
    [
        {"Dirección": ["Calle Mayor 1"] * 30},
        {"Cell Latitude": [""] * 30, "SSB Frequency": ["#N/A"] * 30, "Site ID": [""] * 30},
        {"Cell Azimuth": ["see the survey"] * 30, "Fixed": ["roof"] * 30, "System": ["OSS"] * 30},
    ],
)
def test_values_have_a_say(tmp_path, extra):
    clean = meaning(read(tmp_path, rows_of(GOOD)))
    assert meaning(read(tmp_path, rows_of(extra | GOOD))) == clean


def test_a_header_that_the_values_belie_is_named(tmp_path):
    columns = GOOD | {"azimuth": ["see the survey"] * 30, "Bearing": GOOD["azimuth"]}
    assert "'Azimuth' (see the survey) is not the azimuth" in said(read(tmp_path, rows_of(columns)))


@pytest.mark.parametrize(
    "entry",
    [
        *(
            "48 06 36",
            "48°06'36\"N",
            "N48°6′36″",
            "48:06:36",
            "48-06-36.0N",
            "48d06m36s",
            "48º 06´ 36´´",
        ),
        *("480636N", "48N0636", "48N063600", "48.06.36", "48°06,6'", "48度6分36秒", "北纬48.11"),
        *(
            "48°06'36\" с.ш.",
            "48°06'36\" LU",
            "48,11°",
            "+48 06 36",
            "48°N 06' 36''",
            "48 deg 6 min 36 sec",
        ),
    ],
)
def test_degrees_minutes_and_seconds(entry):
    assert values.angle(entry) == pytest.approx(48.11)
    south = entry.replace("с.ш", "ю.ш").replace("LU", "LS").replace("北", "南").replace("N", "S")
    assert values.angle(south if south != entry else "-" + entry.lstrip("+")) == pytest.approx(
        -48.11
    )


@pytest.mark.parametrize("entry", ["48 61 00", "48.5 30", "N48S", "north", "1 2 3 4", "48x06", ""])
def test_what_is_no_angle(entry):
    assert values.angle(entry) is None
