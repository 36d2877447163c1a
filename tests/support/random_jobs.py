"""Small jobs of every kind of entry, from three crews, with slips, voids and corrections."""

import math
from contextlib import suppress

from jalon import InputError
from jalon.book.entries import Fixed, JobSettings, Shot, Station, Tape
from tests.support.site import Crews, Site


def random_job(chance, steps=30):
    names = [f"P{number}" for number in range(chance.randint(4, 14))]
    grid = chance.choice([0.01, 0.01, 20])
    site = Site(**{p: tuple(round(chance.uniform(0, 80) / grid) * grid for _ in "en") for p in names})
    crews = Crews()
    crews.write("a", *site.fixed(*names[: chance.randint(1, 3)]).lines)
    crews.sync()
    slips = chance.choice([0, 0.05, 0.3])
    for _ in range(chance.randint(3, steps)):
        site.lines = []
        _step(chance, site, chance.sample(names, len(names)), crews, slips)
        crew = chance.choice("abc")
        for line in site.lines:
            # Some are refused, such as a shot of no length.
            with suppress(InputError):
                crews.write(crew, line)
        if chance.random() < 0.2:
            crews.sync()
    return crews


def _step(chance, site, points, crews, slips):
    def slip():
        return chance.choice([0.08, 0.5, -3]) if chance.random() < slips else chance.gauss(0, 0.002)

    first, second, *others = points
    some = others[: chance.randint(1, 4)]
    match chance.choice(
        ["station"] * 4 + ["tape"] * 4 + ["line", "gnss", "traverse", "point", "revise", "given", "link", "drawn"]
    ):
        case "station":
            targets = [point + chance.choice(["", "", "°"]) for point in (second, *some)]
            site.station(
                first, *targets, zero=chance.choice([0, 123]), turn={second: slip()}, stretch={some[0]: slip()}
            )
            site.lines[0] += chance.choice(["", " hi=1.5", " hi=1.5", " orientation=0", " east=5 north=5 height=9"])
            site.lines[1:] = [line + chance.choice(["", " v=100 ht=1.5"]) for line in site.lines[1:]]
        case "tape":
            site.tape(first, second, *some[:2], off=slip())
        case "line":
            site.line(first, second, *some)
        case "gnss":
            site.gnss(*some, session=chance.choice([None, "am", "pm"]), off=(slip(), 0))
            site.lines[0] = site.lines[0].replace(" session", " 400 session")
        case "traverse":
            route = [first, *some, chance.choice([first, second])]
            for back, station, ahead in zip(route, route[1:], route[2:], strict=False):
                site.station(station, back, ahead, turn={ahead: slip()})
            site.add(*[f"traverse T{chance.randint(1, 3)} {' '.join(route)}"] * chance.randint(0, 1))
        case "point":
            site.add(f"point {first} kind={chance.choice(['natural', 'control', 'detail'])}")
        case "given":
            site.fixed(first, grade=chance.choice([1, 3, 5]))
        case "link":
            site.add(*[f"azimuth {first} {second} {site.bearing(first, second) + slip():.6f}"] * chance.randint(0, 1))
            site.add(
                *(f"distance {point} {first} {site.length(first, point) + slip():.4f}" for point in (second, *some[1:]))
            )
        case "drawn":
            site.add(
                f"constructed {first} {site.truth[first][0]:.3f} 5", f"parcel X {first} r=50 {second} {' '.join(some)}"
            )
        case "revise":
            ref = chance.choice(crews.records).ref
            site.add(
                chance.choice([f"void {ref}", f"correct {ref} shot {first} 10 10", f"correct {ref} gnss {first} 1 1"])
            )


def random_village(chance, steps=45, marks=False):
    """A sound frame, then detail shots and tapes one by one, with slips that reach its control.

    With `marks`, some points are constructed, and most measurements are checks or closing sights.
    """
    origin = chance.choice([(0, 0), (2_700_000, 1_100_000)])
    names = [f"D{number}" for number in range(14)]
    places = {"A": (0, 0), "B": (90, 5), "C": (40, 95), "S": (50, 30), "W": (20, 60)}
    places |= {point: (chance.uniform(10, 80), chance.uniform(10, 80)) for point in names}
    site = Site(**{point: (origin[0] + east, origin[1] + north) for point, (east, north) in places.items()})
    crews = Crews()
    site.add(*["job crs=EPSG:2056"] * bool(origin[0]), *["job blame=both-ends"] * (chance.random() < 0.2))
    crews.write("a", *site.fixed("A", "B", "C").gnss("W", session="am").lines)
    crews.sync()
    openings = {"a": ("A", "B°"), "b": ("S", "A", "B", "C"), "c": ("W", "C°"), "d": ("B", "A°", "C°")}
    for crew, opening in openings.items():
        site.lines = []
        crews.write(crew, *site.station(*opening, turn={"C": chance.choice([0, 0.15])}).line(opening[0], "C").lines)
    if marks:
        names = names[:5]
        crews.write("a", *(f"constructed {p} {site.truth[p][0]:.3f} {site.truth[p][1]:.3f}" for p in names[1:]))
        names += ["A", "C"]
    for _ in range(steps):
        crew, point, site.lines = chance.choice("abcd"), chance.choice(names), []
        station, off = openings[crew][0], chance.choice([0, 0, 0, 0, 0.09, 0.6])
        steps_of_marks = ["shot"] * 9 + ["gnss"] * 3 + ["missing"] if marks else []
        match chance.choice(["shot"] * 3 + ["tape"] * 6 + ["ortho", "gnss", "kind", "void"] + steps_of_marks):
            case "missing":
                site.add(f"missing {point}")
            case "shot":
                del site.station(station, point, stretch={point: off}).lines[0]
            case "ortho":
                del site.line(station, "C", point).lines[0]
            case "gnss":
                site.gnss(point, session=chance.choice(["am", "pm"]), off=(off, 0))
            case "tape":
                site.tape(point, *chance.sample([p for p in places if p != point], chance.randint(1, 2)), off=off)
            case "kind":
                site.add(f"point {point} kind=natural")
            case "void":
                site.add(f"void {chance.choice([r for r in crews.records if r.crew == crew][-5:]).ref}")
        if (
            marks
            and site.lines[0].startswith(("shot", "ortho", "gnss"))
            and chance.random() < (0.9 if point[0] == "D" else 0.2)
        ):
            site.lines[0] += " use=check"
        with suppress(InputError):
            crews.write(crew, *site.lines)
    return crews


def random_town(chance, steps=30):
    """Districts that share given points, whose control is joined and split by entries, voids and corrections.

    Most of the work is sound and has heights. Some given points and heights are wrong, and some jobs are on a grid.
    """
    east, north = chance.choice([(0, 0), (0, 0), (2_600_000, 1_200_000)])
    districts, places = [], {}
    for at in range(chance.randint(2, 5)):
        given = [f"G{number}" for number in range(2 * at, 2 * at + 4)]
        districts.append((given, [f"S{at}.{n}" for n in range(3)], [f"D{at}.{n}" for n in range(4)]))
        for point in (point for points in districts[-1] for point in points):
            place = east + 70 * at + chance.uniform(0, 90), north + chance.uniform(0, 90), chance.uniform(0, 9)
            places.setdefault(point, place)
    town, crews = _Town(chance, Site(**places), districts), Crews()
    town.site.add(*["job crs=EPSG:2056"] * bool(east))
    for point in sorted({point for given, _, _ in districts for point in given}):
        town.fixed(point)
    for step in range(steps):
        crew = chance.choice("aab")
        for line in town.site.lines:
            with suppress(InputError):
                crews.write(crew, line)
        if not step or chance.random() < 0.5:
            crews.sync()
        town.site.lines = []
        town.step(crews.records)
    return crews


class _Town:
    def __init__(self, chance, site, districts):
        self.chance, self.site, self.districts = chance, site, districts
        self.slips, self.levelled, self.recorded = (
            chance.choice(shares) for shares in ([0, 0.03, 0.1], [0, 0.5, 1], [0, 0, 0.4])
        )

    def slip(self, times=1):
        return self.chance.choice([0.12, 0.5, -3]) if self.chance.random() < times * self.slips else 0.0

    def coordinates(self, point, off):
        east, north, height = self.site.truth[point]
        return f"{east + off:.3f} {north:.3f}" + f" {height + self.slip():.3f}" * (self.chance.random() < self.levelled)

    def fixed(self, point, grade=1):
        self.site.add(f"fixed {point} {self.coordinates(point, self.slip(2))} class={grade}")

    def station(self, point, *targets):
        chance, site = self.chance, self.site
        targets = [target for target in dict.fromkeys(targets) if target != point]
        first, aimed = len(site.lines), [target + "°" * (chance.random() < 0.1) for target in targets]
        site.station(point, *aimed, zero=chance.choice([0, 123]), stretch={target: self.slip() for target in targets})
        if chance.random() < self.recorded:
            east, north, height = chance.choice([site.truth[point]] * 3 + [(1000, 1000, 100)])
            site.lines[first] += f" east={east:.3f} north={north:.3f} height={height:.3f}"
        if self.levelled:
            site.lines[first] += f" hi={1.5 + self.slip()}"
            for at, target in enumerate(targets, first + 1):
                length, rise = site.length(point, target), site.truth[target][2] - site.truth[point][2]
                words = site.lines[at].split()
                words[3:] = [f"{math.hypot(float(word), rise):.4f}" for word in words[3:]]
                site.lines[at] = " ".join(words) + f" v={math.atan2(length, rise) * 200 / math.pi:.5f} ht=1.5"

    def step(self, records):
        chance, site, at = self.chance, self.site, self.chance.randrange(len(self.districts))
        given, stations, detail = (chance.sample(points, len(points)) for points in self.districts[at])
        if chance.random() < 0.15:
            # The next district's points join the two.
            chance.choice([stations, detail])[0] = chance.choice(self.districts[at - 1][chance.choice([1, 2])])
        ends = chance.sample(given + stations + detail, 4)
        usual = ["given"] * 3 + ["free"] * 2 + ["traverse"] * 2 + ["tape"] * 4 + ["void"] * 3 + ["shot"] * 2
        match chance.choice([*usual, "any", "line", "gnss", "fixed", "correct", "link", "chain", "kind", "mark"]):
            case "given":
                self.station(*given[: chance.randint(2, 3)], *stations[: chance.choice([0, 0, 1])], *detail[:3])
            case "free":
                self.station(stations[0], *given[: chance.randint(2, 4)], *detail[:2])
            case "any":
                self.station(*ends[: chance.randint(1, 4)])
            case "traverse":
                route = [*given[:2], *stations[: chance.randint(0, 3)], *given[2:]]
                site.add(*[f"traverse T{chance.randint(1, 4)} {' '.join(route[1:-1])}"] * chance.randint(0, 1))
                for back, station, ahead in zip(route, route[1:], route[2:], strict=False):
                    self.station(station, back, ahead, *chance.sample(detail, chance.randint(0, 1)))
            case "shot":
                if station := next((r.entry.id for r in records[::-1] if isinstance(r.entry, Station)), None):
                    self.station(station, *ends[:2])
                    del site.lines[0]
            case "tape":
                site.tape(detail[0], *detail[1:3], *set(ends[:1]) - {detail[0]}, off=self.slip())
            case "line":
                site.line(*ends[:2], *detail[:2])
            case "gnss":
                session = chance.choice(["", " session=am", " session=pm"])
                site.add(*(f"gnss {point} {self.coordinates(point, self.slip(2))}{session}" for point in ends[:3]))
            case "fixed":
                self.fixed(ends[0], chance.choice([1, 1, 5]))
            case "void":
                structural = [r for r in records if not isinstance(r.entry, Shot | Tape | JobSettings)]
                site.add(f"void {chance.choice(chance.choice([records[1:], structural[-8:]])).ref}")
            case "correct":
                record = chance.choice([r for r in records if isinstance(r.entry, Station | Shot | Fixed)])
                verb = {Station: "station {}", Shot: "shot {} 10 30", Fixed: "fixed {} " + self.coordinates(ends[0], 0)}
                site.add(f"correct {record.ref} {verb[type(record.entry)].format(ends[0])}")
            case "link":
                site.add(f"distance {ends[0]} {ends[1]} {site.length(*ends[:2]) + self.slip():.4f}")
                site.add(*[f"azimuth {ends[0]} {ends[1]} {site.bearing(*ends[:2]):.5f}"] * chance.randint(0, 1))
            case "chain":
                wall = site.length(*ends[:2]) / math.sqrt(2) + self.slip()
                site.add(f"chain {ends[0]} {wall:.3f} C{at} {wall:.3f} {ends[1]}")
            case "kind":
                site.add(f"point {ends[0]} kind={chance.choice(['control', 'detail'])}")
            case "mark":
                site.add("constructed {} {:.3f} {:.3f}".format(detail[0], *site.truth[detail[0]]))
                self.station(*given[:3], detail[0])
                site.lines[-1] += " use=check"
