import errno
import itertools
import os
import shutil
from pathlib import Path

import pytest
from fake_run import fake_run

from simulator.errors import InputError
from simulator.results import read_run
from simulator.results.directory import write_tables
from simulator.results.folder import RECORD
from simulator.results.publish import check_destination, publishing


def publish(out, **files):
    with publishing(out) as staging:
        (staging / "run.json").write_text('{"format": 1, "files": []}')
        for name, text in files.items():
            (staging / name).write_text(text)


def contents(directory):
    files = (path for path in directory.rglob("*") if path.is_file() and path.name not in ("run.json", RECORD))
    return {path.relative_to(directory).as_posix(): path.read_text() for path in files}


USERS = {"out/notes": "mine", "out/plots/a": "mine too"}
EARLIER = {"out/summary": "old", "out/stale": "old"} | USERS
LATER = {"out/summary": "new"} | USERS


def earlier_run(parent):
    out = parent / "out"
    publish(out, summary="old", stale="old")
    (out / "plots").mkdir()
    for name, text in USERS.items():
        (parent / name).write_text(text)
    return out


def test_a_run_appears_only_at_the_end_and_leaves_no_litter(tmp_path):
    out = tmp_path / "reports" / "demo"
    with publishing(out) as staging:
        assert staging == tmp_path / "reports" / "demo.partial"
        write_tables(fake_run(lanes=2), staging, "parquet")
        assert not out.exists()
    assert list(out.parent.iterdir()) == [out]
    assert list(out.glob(".*")) == [out / RECORD]
    assert len(read_run(out).outcomes) == 24


def test_only_the_earlier_runs_files_are_replaced(tmp_path):
    out = earlier_run(tmp_path)
    publish(out, summary="new")
    publish(out, summary="new")
    assert contents(tmp_path) == LATER


def test_a_users_file_whose_name_the_run_needs_is_kept_beside_it(tmp_path):
    publish(earlier_run(tmp_path), summary="new", notes="the run's")
    assert contents(tmp_path) == LATER | {"out/notes": "the run's", "out/notes.kept-1": "mine"}


def test_an_edited_file_is_kept_each_time_and_its_new_name_is_told(tmp_path, caplog):
    out = earlier_run(tmp_path)
    (out / "stale").write_text("odd")
    for edit in ("one", "two"):
        (out / "summary").write_text(edit)
        publish(out, summary="new")
    assert contents(tmp_path) == LATER | {"out/stale": "odd", "out/summary.kept-1": "one", "out/summary.kept-2": "two"}
    assert "kept as summary.kept-2" in caplog.text


def test_a_file_edited_while_the_run_works_is_kept(tmp_path):
    out = earlier_run(tmp_path)
    with publishing(out) as staging:
        (staging / "run.json").write_text('{"format": 1, "files": []}')
        (staging / "summary").write_text("new")
        (out / "summary").write_text("late")
    assert contents(tmp_path) == LATER | {"out/summary.kept-1": "late"}


@pytest.mark.parametrize("record", [None, "[]", "{"])
def test_without_a_record_every_file_that_would_change_is_kept(tmp_path, record):
    out = tmp_path / "out"
    publish(out, summary="old", stale="old", same="same")
    (out / RECORD).write_text(record) if record else (out / RECORD).unlink()
    publish(out, summary="new", same="same")
    assert contents(out).keys() == {"summary", "summary.kept-1", "run.kept-1.json", "stale", "same"}
    assert (out / "summary.kept-1").read_text() == "old"


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("out/thesis", "not a run"),
        ("out/run.json", "not written by"),
        ("out", "is a file"),
        ("out.partial/a", "in the way"),
    ],
)
def test_what_is_not_a_run_is_left_alone(tmp_path, file, message):
    path = tmp_path / file
    path.parent.mkdir(exist_ok=True)
    path.write_text('{"format": 1}')
    for attempt in (check_destination, publish):
        with pytest.raises(InputError, match=message):
            attempt(tmp_path / "out")
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [path]


def test_the_current_directory_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="current directory"):
        check_destination(".")


def test_a_read_only_place_is_refused_before_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # permissions do not bind root
    with pytest.raises(InputError, match="read-only"):
        check_destination(tmp_path / "a" / "b")


def test_a_link_to_a_run_stays_a_link(tmp_path):
    out, link = earlier_run(tmp_path), tmp_path / "latest"
    link.symlink_to(out)
    publish(link, summary="new")
    assert link.is_symlink()
    assert (out / "summary").read_text() == "new"


def test_a_second_run_is_turned_away_without_disturbing_the_first(tmp_path):
    out = earlier_run(tmp_path)
    with publishing(out) as staging:
        (staging / "run.json").write_text('{"format": 1, "files": []}')
        (staging / "summary").write_text("new")
        for attempt in (publish, check_destination, publish):
            with pytest.raises(InputError, match="Another run"):
                attempt(out)
    assert contents(tmp_path) == LATER


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_full_disk_is_named_and_spoils_nothing(tmp_path, format):
    out = earlier_run(tmp_path)
    with pytest.raises(InputError, match="No room"), publishing(out) as staging:
        (staging / f"outcomes.{format}").symlink_to("/dev/full")
        write_tables(fake_run(), staging, format)
    assert contents(tmp_path) == EARLIER


def test_an_unrelated_error_passes_through_and_spoils_nothing(tmp_path):
    with pytest.raises(PermissionError), publishing(earlier_run(tmp_path)):
        raise PermissionError(errno.EACCES, "Permission denied", str(tmp_path / "cdi.csv"))
    assert contents(tmp_path) == EARLIER


@pytest.mark.parametrize("failing", range(8))
def test_a_failure_of_any_rename_leaves_the_earlier_run(tmp_path, monkeypatch, failing):
    out, calls, rename = earlier_run(tmp_path), itertools.count(), Path.rename
    (out / "summary").write_text("edited")

    def unreliable(source, target):
        if next(calls) == failing:
            raise OSError(errno.EROFS, "Read-only file system", str(source))
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", unreliable)
    with pytest.raises(InputError, match=r"saved as .*out\.new-1, .*Read-only"):
        publish(out, summary="new")
    assert (tmp_path / "out.new-1" / "summary").read_text() == "new"
    shutil.rmtree(tmp_path / "out.new-1")
    assert contents(tmp_path) == EARLIER | {"out/summary": "edited"}


def test_the_next_run_recovers_from_a_kill_at_any_step(tmp_path, monkeypatch):
    live, kills = tmp_path / "live", []
    out = earlier_run(live)

    def with_snapshot(step):
        def snapshot_then_step(*arguments):  # a copy of the disk is what a kill at this moment would leave
            kills.append(shutil.copytree(live, tmp_path / f"kill{len(kills)}"))
            return step(*arguments)

        return snapshot_then_step

    with monkeypatch.context() as patch:
        for name in ("rename", "unlink", "rmdir"):
            patch.setattr(Path, name, with_snapshot(getattr(Path, name)))
        publish(out, summary="new")

    halfway = [kill / "out" for kill in kills if not (kill / "out/run.json").exists()]
    with pytest.raises(InputError, match="bring the earlier run back with: dihedge report"):
        read_run(halfway[0])
    for kill in kills:
        if kill / "out" not in halfway:
            shown = {name: text for name, text in contents(kill).items() if "." not in name}
            assert shown in (EARLIER, LATER)
        with pytest.raises(KeyboardInterrupt), publishing(kill / "out"):
            raise KeyboardInterrupt
        recovered = contents(kill)
        recovered.pop("out/.dihedge-writing.lock", None)
        assert recovered in (EARLIER, LATER)
        publish(kill / "out", summary="new")
        assert contents(kill) == LATER
        assert list(kill.iterdir()) == [kill / "out"]
