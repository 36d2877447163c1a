"""A file or a folder appears whole or not at all."""

import errno

import pytest

from jalon.atomic_file import atomic_write
from jalon.errors import InputError
from jalon.journal.errors import StoreError


def fill_folder(draft):
    (draft / "jobs").mkdir(parents=True)
    (draft / "jobs" / "a").write_text("new")


@pytest.mark.parametrize("fill", [fill_folder, lambda draft: draft.write_text("new")])
@pytest.mark.parametrize(("failure", "raised"), [(None, StoreError), (InputError, InputError)])
def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, fill, failure, raised):
    (target := tmp_path / "target").write_text("old")
    with pytest.raises(raised, match="disk full"), atomic_write(target, replace=True, failure=failure) as draft:
        fill(draft)
        raise OSError(errno.ENOSPC, "disk full")
    assert list(tmp_path.iterdir()) == [target] and target.read_text() == "old"


def test_a_folder_with_a_very_long_name_appears_only_at_the_end(tmp_path):
    with atomic_write(target := tmp_path / ("n" * 250)) as draft:
        fill_folder(draft)
        assert not target.exists()
    assert list(tmp_path.iterdir()) == [target] and (target / "jobs" / "a").read_text() == "new"


def test_a_read_only_file_is_left_as_it_is(tmp_path):
    (target := tmp_path / "target").write_text("old")
    target.chmod(0o444)
    with pytest.raises(StoreError, match="read-only"), atomic_write(target, replace=True) as draft:
        draft.write_text("new")
    assert target.read_text() == "old"
