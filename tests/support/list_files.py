"""Saves a point list and reads it as a command would."""

from jalon.importing.load import load
from jalon.readers.options import read_hints


class Listed:
    def __init__(self, folder, content, *assumed, grade=None):
        self.path = folder / "list"
        self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        source = load(self.path, read_hints(grade, assumed))
        assert source.reading, "taken for a field book"
        self.format, self.reading, self.records = source.format, source.reading, source.reading.records
        self.points = [(p.id, float(p.east), float(p.north), p.height and float(p.height)) for p in self.records]
        self.ids = [point.id for point in self.records]
        self.skipped = dict(self.reading.skipped)
        self.said = "\n".join(text for _, text in self.reading.assumptions)
