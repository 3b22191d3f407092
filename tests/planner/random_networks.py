"""Small random networks and rules, and a checker for them that uses nothing of pcijax."""

import math
import random
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, groupby

from planner.rollout.rollout_cases import network_of, save

from pcijax.planner.model.prediction import predict

ROOTS = 10  # of each cell's PRACH run


@dataclass
class Case:
    rows: list  # of the cell sheet. A PCI of "" is a new cell.
    links: list  # (source, target, weight), as rows of the sheet
    tech: str
    rules: dict
    close: frozenset = frozenset()  # the pairs that are too near for one PCI

    def read(self, folder):
        names = [row["cell"] for row in self.rows]
        table = [{"SCELL": names[a], "NCELL": names[b], "HOATT": w} for a, b, w in self.links]
        relations = [save(folder / "handovers.csv", table)] if table else []
        network = network_of(folder, self.rows, relations=relations, tech=self.tech)
        assert network.cells.names == names
        self.close = frozenset(map(tuple, predict(network.cells).close.tolist()))
        return network

    @cached_property
    def live(self):
        return [-1 if row["PCI"] == "" else row["PCI"] for row in self.rows]

    def same(self, key, a, b):
        return self.rows[a][key] == self.rows[b][key]

    def chosen(self, rule, cell):
        """Whether the cell is within the `area` and the `where` of the rules or of a zone."""
        row = self.rows[cell]
        north = rule["area"]["coordinates"][0][2][1] if "area" in rule else 90
        return row["lat"] < north and all(row[k] in v for k, v in rule.get("where", {}).items())

    def held(self, cell):
        kept = self.rows[cell]["locked"] == "yes" or self.rules.get("only_new")
        return self.live[cell] >= 0 and bool(kept or not self.chosen(self.rules, cell))

    def ranges(self, cell):
        """For each class and zone: its name, its PCIs, and whether the cell is in it."""
        for name, pcis in self.rules.get("class_pools", {}).items():
            yield name, set(pcis), self.rows[cell]["class"] == name
        for name, zone in self.rules.get("zones", {}).items():
            yield name, set(zone["pool"]), self.chosen(zone, cell)

    def pool(self, cell):
        own = [pcis for _, pcis, inside in self.ranges(cell) if inside]
        shared = set(self.rules.get("pool", range(504 if self.tech == "lte" else 1008)))
        return set.intersection(*own or [shared]) - set(self.rules.get("reserve", ()))

    def may_get(self, cell):
        claims = [own for own in self.ranges(cell) if own[0] in self.rules.get("exclusive", ())]
        taken = {pci for _, pcis, _ in claims for pci in pcis}
        ours = {pci for _, pcis, inside in claims if inside for pci in pcis}
        return self.pool(cell) - (taken - ours)

    def must_differ(self, lists):
        """Neighbours, two on one list, two on one mast, and two within the reuse distance."""
        pairs = {(a, b) for a, own in lists.items() for b in own}
        pairs |= {pair for own in lists.values() for pair in combinations(own, 2)}
        reach = self.rules.get("reuse_distance", 0)
        pairs |= self.close
        for a, b in combinations(range(len(self.rows)), 2):
            if self.same("site", a, b) or _km(self.rows[a], self.rows[b]) < reach:
                pairs.add((a, b))
        return {tuple(sorted(pair)) for pair in pairs if self.same("EARFCN", *pair)}

    def other_faults(self, pci):
        """The cells of each fault that is no shared PCI."""
        found = {(cell,) for cell, own in enumerate(pci) if own not in self.pool(cell)}
        rule = self.rules["site_rule"]
        for a, b in combinations([cell for cell, own in enumerate(pci) if own >= 0], 2):
            if self.same("site", a, b) and self.same("EARFCN", a, b):
                bound = rule == "sss" or (rule == "keep-sss" and self._has_one_sss(a))
                if (rule != "none" and (pci[a] - pci[b]) % 3 == 0) or (
                    bound and pci[a] // 3 != pci[b] // 3
                ):
                    found.add((a, b))
            elif self.same("site", a, b) and self.same("azimuth", a, b) and pci[a] != pci[b]:
                found |= {(a, b)} if self.rules.get("same_pci_per_sector") else set()
        return found

    def _has_one_sss(self, cell):
        tower = (c for c in range(len(self.rows)) if self.same("site", c, cell))
        known = [self.live[c] // 3 for c in tower if self.same("EARFCN", c, cell)]
        return len(known := [sss for sss in known if sss >= 0]) > 1 == len(set(known))

    def interference(self, pci):
        return sum(
            weight * ((pci[a] - pci[b]) % modulus == 0)
            for a, b, weight in self.links
            if min(pci[a], pci[b]) >= 0 and self.same("EARFCN", a, b)
            for modulus in ((3, 30) if self.tech == "lte" else (3, 4, 30))
        )


def sharing(pairs, pci):
    return {(a, b) for a, b in pairs if pci[a] == pci[b] >= 0}


def random_case(seed):
    rng = random.Random(seed)
    tech = rng.choice(["lte", "nr"])
    carriers = ([1300, 6200] if tech == "lte" else [632628, 643334])[: rng.choice([1, 1, 2])]
    width, tidy, rows = 3 * rng.choice([5, 10, 20, 40]), rng.random() < 0.6, []
    for site, place in enumerate(rng.sample(range(36), rng.randint(3, 9))):
        sss, is_new, sectors = (
            rng.randrange(width // 3),
            rng.random() < 0.1,
            rng.choice([1, 2, 3, 3]),
        )
        shared = {
            "site": f"S{site}",
            "lat": round(48 + place // 6 * 0.01 + rng.random() * 0.004, 5),
            "lon": round(11 + place % 6 * 0.015 + rng.random() * 0.006, 5),
            "class": "pico" if site % 3 == 1 else "macro",
            "region": "ab"[site % 2],
        }
        for carrier, k in ((carrier, k) for carrier in carriers for k in range(sectors)):
            pci = 3 * sss + k if tidy and rng.random() < 0.95 else rng.randrange(width)
            own = {
                "cell": f"S{site}_{carrier}_{k}",
                "EARFCN": carrier,
                "azimuth": 120 * k,
                "PCI": "" if is_new or rng.random() < 0.02 else pci,
                "RSI": 200 + ROOTS * rng.randrange(40),
                "locked": "yes" if rng.random() < 0.08 else "no",
            }
            rows.append(own | shared)
    rows[0]["PCI"], cells = rows[0]["PCI"] or 0, range(len(rows))
    links = [
        (a, b, rng.randint(1, 99))
        for a in (cells if rng.random() < 0.8 else ())
        for b in rng.sample(cells, min(rng.randint(2, 5), len(rows)))
        if a != b
    ]
    return Case(rows, links, tech, _random_rules(rng, rows, width))


def _random_rules(rng, rows, width):
    def south():
        north = rng.choice(rows)["lat"] + 1e-6
        return {"type": "Polygon", "coordinates": [[[10, 47], [12, 47], [12, north], [10, north]]]}

    zone = rng.choice([{"area": south()}, {"where": {"region": ["b"]}}])
    options = [
        (0.7, "pool", range(rng.choice([0, 0, 3]), width + rng.choice([0, 3, 30]))),
        (0.3, "reserve", rng.sample(range(width), 2)),
        (0.3, "class_pools", {"pico": range(width // 2, width + 30)}),
        (0.3, "zones", {"edge": zone | {"pool": range(width // 3 * 2, width + 15)}}),
        (0.2, "area", south()),
        (0.2, "where", {"region": ["a"]}),
        (0.2, "same_pci_per_sector", True),
        (0.2, "reuse_distance", rng.uniform(1, 3)),
        (0.4, "max_changes", rng.randint(0, 9)),
        (0.1, "only_new", True),
        (0.15, "faults_only", True),
        (0.3, "min_gain", rng.choice([0.0, 0.04])),
        (1, "site_rule", rng.choice(["auto", "auto", "auto", "mod3", "sss", "keep-sss", "none"])),
    ]
    rules = {name: value for chance, name, value in options if rng.random() < chance}
    named = [*rules.get("class_pools", ()), *rules.get("zones", ())]
    return rules | {"exclusive": [name for name in named if rng.random() < 0.5]}


def _km(a, b):
    (lat, lon), (other_lat, other_lon) = (map(math.radians, (r["lat"], r["lon"])) for r in (a, b))
    across = math.cos(lat) * math.cos(other_lat) * math.sin((lon - other_lon) / 2) ** 2
    return 2 * 6371 * math.asin(math.sqrt(math.sin((lat - other_lat) / 2) ** 2 + across))


def neighbour_lists(case, plan):
    """By the table for the cells that it lists, and by any source. Only the geometry is ours."""
    listed, every = {}, {}
    for a, b, _ in case.links:
        listed.setdefault(a, set()).add(b)
        every.setdefault(a, set()).add(b)
    for a, b in zip(*plan.model.lists.nonzero(), strict=True):
        every.setdefault(int(a), set()).add(int(b))
    return every | listed, every


def check_plan(case, plan):
    live, pci, cells = case.live, plan.pci.tolist(), range(len(case.rows))
    scored, guarded = map(case.must_differ, neighbour_lists(case, plan))
    changed = [cell for cell in cells if pci[cell] != live[cell]]
    assert not any(map(case.held, changed)), "a cell that was to stay has changed"
    budget = case.rules.get("max_changes", len(cells))
    assert sum(live[cell] >= 0 for cell in changed) <= budget, "over the budget"
    given = [cell for cell in changed if pci[cell] not in case.may_get(cell)]
    assert not given, "a new PCI is outside the pool"
    assert sharing(guarded, pci) <= sharing(guarded, live), "a new conflict"
    faults = sharing(scored, pci) | case.other_faults(pci)
    assert plan.after.score.valid == (not faults), "the verdict is wrong"
    if plan.acceptable:  # but a free cell cannot agree with two held cells of its mast that differ
        sites = {case.rows[own[0]]["site"] for own in faults if all(map(case.held, own))}
        free = [own for own in faults if not all(map(case.held, own))]
        assert all({case.rows[c]["site"] for c in own} <= sites for own in free), "not inherited"
    else:
        assert faults and plan.obstacles, "no reason is given"
    if case.links:
        assert math.isclose(plan.after.score.interference, case.interference(pci))


def check_nights(case, plan, steps, back, limit):
    """Replay steps.csv and rollback.csv. Returns how often each hard case was met."""
    index = {row["cell"]: cell for cell, row in enumerate(case.rows)}
    said, record, seen = plan.summary(), plan.as_dict()["rollout"], Counter()
    live, (scored, guarded) = case.live, map(case.must_differ, neighbour_lists(case, plan))
    blocked, planned = {index[name] for name in record["blocked"]}, plan.pci.tolist()
    final = [live[cell] if cell in blocked else own for cell, own in enumerate(planned)]
    allowed = sharing(guarded, live) | sharing(guarded, planned)
    now, rsi, rng = list(live), [row["RSI"] for row in case.rows], random.Random(0)
    near = [] if plan.roots is None else plan.roots.check.neighbours.tolist()

    def overlaps(own):
        return {
            (a, b)
            for a, b in near
            if abs(own[a] - own[b]) < ROOTS or abs(own[a] - own[b]) > 838 - ROOTS
        }

    def faults(pci):
        return sharing(scored, pci) | case.other_faults(pci)

    def play(rows):
        for _, wave in groupby(rows, lambda row: row["wave"]):
            for row in rng.sample(wave := list(wave), len(wave)):
                cell = index[row["cell"]]
                assert now[cell] == int(row["from_pci"] or -1)
                now[cell], rsi[cell] = int(row["to_pci"] or -1), int(row.get("to_rsi", 0))
                assert now[cell] in {live[cell], final[cell], *case.may_get(cell)}
                assert sharing(guarded, now) <= allowed, "a step adds a conflict"

    known = overlaps(rsi) | overlaps(rsi if plan.rsi is None else plan.rsi.tolist())
    tolerated, states, masts = case.other_faults(live) | case.other_faults(planned), [], set()
    for number, (label, rows) in enumerate(groupby(steps, lambda row: row["night"]), 1):
        rows, night, before = list(rows), record["nights"][number - 1], case.interference(now)
        states.append(list(now))
        play(rows)
        assert int(label) == number and night["restarts"] == len(rows)
        assert all(own in pair for own, *pair in zip(now, live, final, strict=True)), "on a spare"
        assert case.other_faults(now) <= tolerated, "a new fault"
        if not any(later["faults_fixed"] for later in record["nights"][number:]):
            assert faults(now) & faults(live) <= faults(final), "a fault is fixed later than said"
        sites = {case.rows[index[row["cell"]]]["site"] for row in rows}
        assert not sites & masts, "a mast is done in two nights"
        masts |= sites
        assert night["over_the_limit"] == (len(rows) > limit) <= ("OVER THE LIMIT" in said)
        assert night["new_rsi_overlaps"] == len(overlaps(rsi) - known)
        if case.links:
            assert night["rises"] == (case.interference(now) > before) <= ("RAISES" in said)
        seen += {key: bool(night[key]) for key in ("over_the_limit", "rises", "new_rsi_overlaps")}
    assert now == final and bool(blocked) == ("BLOCKED" in said)
    assert not masts & {case.rows[cell]["site"] for cell in blocked}, "a mast is left half done"
    seen += {"nights": len(states), "spares": record["extra_restarts"], "blocked": bool(blocked)}
    for label, rows in groupby(back, lambda row: row["night"]):
        play(rows)
        assert int(label) == len(states) and now == states.pop(), "a night's rollback is wrong"
    assert not states
    return seen
