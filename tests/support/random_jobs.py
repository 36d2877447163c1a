"""Small jobs of every kind of entry, from three crews, with slips, voids and corrections."""

from contextlib import suppress

from jalon import InputError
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
