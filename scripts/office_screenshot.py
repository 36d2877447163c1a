"""Writes docs/office.png from a real office and browser, on an invented village: python scripts/office_screenshot.py"""

import base64
import math
import random
import struct
import zlib
from itertools import pairwise
from pathlib import Path

import demo
from make_village import TRUTH, Crew
from office_browser import logged_in, temporary_office
from playwright.sync_api import Page

from jalon.geometry.plane import Position

TARGET = Path(__file__).resolve().parent.parent / "docs" / "office.png"
WIDTH, HEIGHT = 1280, 860
_DECODE = """async (png) => {
  const image = await createImageBitmap(new Blob([Uint8Array.from(atob(png), (byte) => byte.charCodeAt(0))]));
  const pen = new OffscreenCanvas(image.width, image.height).getContext("2d");
  pen.drawImage(image, 0, 0);
  const { data } = pen.getImageData(0, 0, image.width, image.height);
  return btoa(Array.from(data, (byte) => String.fromCharCode(byte)).join(""));
}"""
# The street bends round a centre to the south. Marks stand in rows along it, this far from its axis.
BEND, LOTS = 210.0, 8
ROWS = {"bruno": (-4.0, -29.0, -52.0), "aline": (4.0, 28.0, 53.0)}
FIRST_ID = {"aline": 100, "bruno": 200}
STATIONS = {"PF11": 0.5, "PF12": 2.6, "PF13": 5.4, "PF14": 7.5}
# What the crews have left undone, and got wrong.
UNTAPED = {("118", "119"), ("119", "120"), ("108", "117"), ("117", "126"), ("116", "117"), ("125", "126")}
UNTAPED |= {("225", "226"), ("207", "216"), ("209", "218"), ("218", "219")}
MISREAD_TAPE, MISREAD_SHOT = ("112", "113"), "222"


def place(lot: float, offset: float) -> Position:
    turn = (lot - LOTS / 2) * 0.105 - 0.1
    return Position(2_561_400 + (BEND + offset) * math.sin(turn), 1_183_100 + (BEND + offset) * math.cos(turn))


def side_of_the_street(crew: str, chance: random.Random) -> list[str]:
    """One crew's field book. It adds its marks to the truth that it observes."""
    rows = [[str(FIRST_ID[crew] + row * (LOTS + 1) + lot) for lot in range(LOTS + 1)] for row in range(3)]
    seen: dict[str, list[str]] = {station: [] for station in STATIONS}
    for lot in range(LOTS + 1):
        along = lot + chance.uniform(-0.17, 0.17)
        for row, offset in zip(rows, ROWS[crew], strict=True):
            ragged = 0 if row is rows[0] else 1
            TRUTH[row[lot]] = place(along + ragged * chance.uniform(-0.1, 0.1), offset + ragged * chance.uniform(-3, 3))
            for station in sorted(STATIONS, key=lambda name: abs(STATIONS[name] - lot))[: 1 + (chance.random() < 0.12)]:
                seen[station].append(row[lot])
    instrument, lines = Crew(FIRST_ID[crew]), []
    for station, marks in seen.items():
        lines += instrument.setup(station, *[other for other in STATIONS if other != station][:2], *marks)
    for at, line in enumerate(lines):
        if line.startswith(f"shot {MISREAD_SHOT} "):
            lines[at] = f"{line.rpartition(' ')[0]} {float(line.split()[-1]) + 1:.3f}"
    pairs = [pair for run in (*rows, *zip(*rows, strict=True)) for pair in pairwise(run)]
    pairs += [(rows[1][lot], rows[2][lot + 1]) for lot in (2, 5)] + [(rows[0][lot], rows[1][lot + 1]) for lot in (3,)]
    lines += [instrument.tape(*pair, blunder=0.9 * (pair == MISREAD_TAPE)) for pair in pairs if pair not in UNTAPED]
    for lot in range(LOTS):
        street = f"{rows[0][lot]} r={BEND + ROWS[crew][0]:g} {rows[0][lot + 1]}"
        back = f"{rows[1][lot + 1]} {rows[2][lot + 1]} {rows[2][lot]} {rows[1][lot]}"
        lines.append(f"parcel {FIRST_ID[crew] // 5 + 1400 + lot} {street} {back}")
    return lines


def survey(office: demo.Office) -> None:
    TRUTH.update({station: place(lot, 0) for station, lot in STATIONS.items()})
    office.run("new", demo.JOB)
    office.run("add", demo.JOB, *(f"fixed {name} {TRUTH[name].east:.3f} {TRUTH[name].north:.3f}" for name in STATIONS))
    chance = random.Random(4)
    for name in ROWS:
        crew = demo.Crew(office.folder.parent, name, office)
        crew.add_entries(side_of_the_street(name, chance))
        crew.sync()


def repacked(page: Page, png: bytes) -> bytes:
    """The same pixels without PNG's row filters, which suit a photograph and not a drawing."""
    pixels = bytearray(base64.b64decode(page.evaluate(_DECODE, base64.b64encode(png).decode())))
    del pixels[3::4]
    rows = b"".join(b"\0" + pixels[at : at + 3 * WIDTH] for at in range(0, len(pixels), 3 * WIDTH))
    chunks = (b"IHDR" + struct.pack(">2I5B", WIDTH, HEIGHT, 8, 2, 0, 0, 0), b"IDAT" + zlib.compress(rows, 9), b"IEND")
    return png[:8] + b"".join((len(c) - 4).to_bytes(4) + c + zlib.crc32(c).to_bytes(4) for c in chunks)


def main() -> None:
    with temporary_office() as office:
        survey(office)
        with logged_in(office, WIDTH, HEIGHT) as (page, jobs):
            page.goto(f"{jobs[demo.JOB]}/map?id={MISREAD_SHOT}")
            page.wait_for_selector("#card")
            page.keyboard.press("0")
            page.wait_for_timeout(500)
            TARGET.write_bytes(repacked(page, page.screenshot()))
    print(f"{TARGET.name}: {TARGET.stat().st_size // 1000} KB")


if __name__ == "__main__":
    main()
