"""The headers by which columns are known."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from itertools import product

# For each role, patterns from the most to the least telling. They match a whole header in lower
# case with everything but letters and digits removed.
Vocabulary = Mapping[str, tuple[str, ...]]

_CELL = "(?:lte|nr|nrdu|eutran|utran)?cell"
_PCI = (
    "(?:(?:lte|nr)?pci|phy(?:s|sical|sicallayer)?cell(?:id|identity|identifier)"
    "|物理小区(?:识别码|标识|id|号))"
)
_LAT, _LON = "(?:lat|latitude|latitud|纬度)", "(?:lon|long|lng|longitude|longitud|经度)"
_DEGREES = "(?:deg|degrees?|dd|dec|decimal|wgs84)?"
_CHANNEL = "(?:dl|downlink|ssb)?(?:e|nr)?arfcn(?:dl)?"

CELL_ROLES: Vocabulary = {
    "cell": (
        f"{_CELL}name|小区名称?|小区中文名",
        f"sectorid|{_CELL}|userlabel|小区编号|{_CELL}(?:fdd|tdd|du|cu)(?:id)?",
        "[en]?cgi|eci|nci|globalcellid",
        "name|sector|sectorname|id",
    ),
    "local_id": (
        f"{_CELL}(?:id|identity)|小区(?:标识|id)|ci",
        "celllocalid|localcellid|lcrid|本地小区(?:标识|id)",
    ),
    "site": (
        "site(?:id|code)?|站点(?:编号|id)?|站号",
        "sitename|站点名称|站名|tower(?:id)?",
        "g(?:nodeb|nb)(?:id|标识)?",
        "e(?:nodeb|nb)(?:id|标识)?|基站(?:编号|标识|id|号)|(?:node|nodeb|bts|mrbts|lnbts)id",
        "[eg](?:nodeb|nb)(?:name|名称)|基站名称?",
    ),
    "pci": (
        f"(?:live|current|existing|现网|当前)?{_PCI}(?:value|值)?",
        f"(?:old|original|原){_PCI}|{_PCI}(?:old|live|current)",
    ),
    "carrier": (
        f"{_CHANNEL}|ssb(?:freq|frequency|频点|频域位置)|absolutefrequencyssb|(?:下行|中心)?频点号?"
        "|下行链路的中心载频|中心载频",
        "(?:dl|downlink|carrier|center|centre)?(?:freq|frequency)(?:dl)?(?:mhz)?|channel(?:number)?"
        "|频率",
        "carrier(?:id)?|载波|载频|layer",
        "(?:freq|frequency)?band|频段",
    ),
    "lat": (
        f"(?:cell|sector|antenna|小区|天线){_LAT}{_DEGREES}",
        f"(?:gps)?{_LAT}{_DEGREES}",
        f"(?:site|[eg]nodeb|基站|站点){_LAT}{_DEGREES}",
    ),
    "lon": (
        f"(?:cell|sector|antenna|小区|天线){_LON}{_DEGREES}",
        f"(?:gps)?{_LON}{_DEGREES}",
        f"(?:site|[eg]nodeb|基站|站点){_LON}{_DEGREES}",
    ),
    "azimuth": (
        f"(?:cell|sector|antenna|ant)?azimuth?{_DEGREES}|(?:天线|小区)?方[向位]角",
        f"(?:antenna)?(?:azi?|bearing|direction|orientation){_DEGREES}",
    ),
    "locked": (
        "(?:is|pci)?(?:lock|locked|fixed|frozen)(?:pci)?|keeppci|(?:是否)?锁定(?:pci|小区)?",
    ),
    "changeable": (
        "(?:may|can)(?:be)?changed?|changeable|optimi[sz]e|是否(?:优化|可修改|可调整)(?:小区)?",
    ),
    "class": (
        "(?:cell)?class|pool",
        "(?:cell|coverage)type|小区类型|覆盖类型",
        "(?:site)?type|siteclass|category|站型|基站类型",
    ),
    "tech": ("tech|technology|rat|(?:网络)?制式",),
    "rsi": ("rsi|(?:p?rach|logical)?rootseq(?:uence)?(?:index|idx)?|根序列索引",),
    "zcz": ("zerocorrelationzone(?:config)?|prachcs|zcz",),
    "radius": ("cell(?:radius|range)|expectedcellsize|小区半径", "radius"),
    "high_speed": ("(?:prach)?(?:hs|highspeed)(?:ue)?flag|highspeed|高速小区指示",),
    "prach_format": ("(?:prach|preamble)(?:format|fmt)|(?:prach)?(?:root)?sequencelength",),
    "dist_name": ("distname|fdn|dn",),
    "node_name": ("nename|网元名称", "(?:[eg]nodeb|[eg]nb|node)name|基站名称"),
    "local_cell_id": ("localcellid|nrducellid|本地小区(?:标识|id)",),
    "sector": ("sector(?:no|number|id)?|扇区(?:号|编号)?",),
    "pci_group": ("physicallayercellidgroup",),
    "pci_sub": ("physicallayersubcellid",),
}

_FROM = "(?:s|src|source|serving|serv|from|local)"
_TO = (
    "(?:n|t|nbr|nb|neighbou?r(?:ing)?|target|tgt|to|adj|adjacent|dst|dest|destination|interfering)"
)
_NAME = "(?:(?:cell|sector)(?:name|id)?|name|id|e?cgi|e?ci)"
_SITE = "(?:site|[eg]nodeb|[eg]nb)(?:id|name)?"

RELATION_ROLES: Vocabulary = {
    "source": (
        f"{_FROM}{_NAME}|source|src|serving|from|victim(?:cell)?|eucl(?:name)?"
        "|(?:服务|源|主|本)小区(?:名称?|编号|标识|id)?|小区0(?:编号)?|cell(?:0|a)",
        "cell(?:name|id|1)?|sectorid|e?cgi|小区(?:名称?|编号|标识|id)?",
    ),
    "target": (
        f"{_TO}{_NAME}|target|neighbou?r|nbr|dst|to|interferer(?:cell)?|eucr(?:name)?"
        "|(?:邻|目标)小?区(?:名称?|编号|标识|id)?|小区1(?:编号)?|cell(?:2|b)",
    ),
    "source_site": (f"{_FROM}{_SITE}", f"{_SITE}|[eg]nodeb标识"),
    "target_site": (f"{_TO}{_SITE}|(?:邻区?|目标)[eg]nodeb(?:标识|id)",),
    "source_carrier": (f"{_FROM}{_CHANNEL}",),
    "target_carrier": (f"{_TO}{_CHANNEL}",),
    "weight": (
        "weights?|权重",
        "干扰mr数?|interference(?:mrs?|mrcount|count|weight)?|干扰值?",
        "weightedc2i",
        "(?:ho|handover)(?:att|attempts?|count|s)|pmhoexeatt.*|attempts|切换(?:尝试|请求)?次数",
        "(?:ho|handover)succ(?:ess|esses)?|pmhoexesucc.*|切换成功次数|handover|ho",
        "samplecount|samples|mrs?|mrcount|count|mr数|采样点数?",
        "prc2i9|overlap",
    ),
    "collisions": ("冲突mr数?|(?:collision|conflict)s?(?:mrs?)?(?:count)?",),
    "confusions": ("混淆mr数?|confusions?(?:mrs?)?(?:count)?",),
}

_LOOK_ALIKE = re.compile(f"{_PCI}(?:mod|模|group|组)(?:id)?\\d*|.*(?:arfcn|frequency)(?:ul|uplink)")
_BRACKETS = re.compile(r"[(\[{【].*?[)\]}】]")


def squeezed(header: str) -> str:
    """A header without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", header).casefold())


@lru_cache(maxsize=4096)
def spellings(header: str) -> tuple[str, ...]:
    """The whole header, the same without remarks in brackets, then each of its lines."""
    whole = squeezed(header)
    if _LOOK_ALIKE.fullmatch(whole):
        return (whole,)
    bare = _BRACKETS.sub("", unicodedata.normalize("NFKC", header[:500]))
    first, *rest = map(squeezed, re.split(r"[\r\n]+| / ", bare))
    # On a later line, "long" is the column's type and not a longitude.
    return (whole, squeezed(bare), first, *(line for line in rest if line != "long"))


def rank(header: str, patterns: tuple[str, ...]) -> int | None:
    """Which of a role's patterns the header fits first."""
    names = spellings(header)
    # Lines of English alone may be one name, wrapped, so each of them is only a last resort.
    attempts = [names[:2], names[2:]] if header.isascii() else [names]
    trials = enumerate(product(attempts, patterns))
    return next((i for i, (own, p) in trials if any(re.fullmatch(p, name) for name in own)), None)


def roles_of(header: str, vocabulary: Vocabulary) -> set[str]:
    return {role for role, patterns in vocabulary.items() if rank(header, patterns) is not None}
