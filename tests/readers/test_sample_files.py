import pytest

from jalon.book.entries import Fixed, Shot
from jalon.book.ledger import Ledger
from jalon.geometry.angles import GON
from jalon.importing.importer import read_files
from jalon.importing.load import load
from jalon.readers.registry import READERS
from scripts.sample_files import SAMPLES, shots


@pytest.mark.parametrize("key", sorted({*SAMPLES, *(reader.key for reader in READERS)}))
def test_each_format_s_sample_is_recognised_and_read_as_it_was_made(key, tmp_path):
    path, ledger = tmp_path / "sample", Ledger()
    path.write_bytes(SAMPLES[key](52))
    source = load(path)
    assert source.format == next(reader.format for reader in READERS if reader.key == key.partition("-")[0])
    assert not (source.reading and source.reading.skipped)
    if source.reading and (positions := source.reading.positions):
        # Both samples stand on one spot: a log with 52 epochs, and a list with 52 rows.
        assert sum(position.epochs or 1 for position in positions) == 52
        assert all(p[2:4] == pytest.approx((46.8770946, 7.4652732), abs=1e-7) for p in positions)
        return
    read_files([path], ledger)
    entries = [record.entry for record in ledger.records.values()]
    if read := [(e.direction / GON, e.zenith / GON, e.distance) for e in entries if isinstance(e, Shot)]:
        made = [(shot.direction, shot.zenith, shot.slope) for shot in shots(52)]
    else:
        read = [(e.east, e.north) for e in entries if isinstance(e, Fixed)]
        made = [(point.east, point.north) for point in shots(52)]
        if key == "itf":
            # Its parcel has three corners of its own.
            made += [(2600000, 1200000), (2600000, 1200020), (2600020, 1200020)]
    assert read == [pytest.approx(values, abs=6e-4) for values in made]
