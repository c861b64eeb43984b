"""The writer of a directory, as `daily` and `optimise` use it, and its lock."""

import errno
import itertools
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from simulator.errors import InputError
from simulator.results.folder import RECORD, check_files, write_files
from simulator.results.publish import check_destination, publishing

MONDAY = {"page": b"monday", "ticket": b"monday"}
TUESDAY = {"page": b"tuesday", "ticket": b"tuesday"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != RECORD}


def test_only_what_was_written_is_replaced_even_in_the_current_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("notes").write_bytes(b"mine")
    write_files(".", MONDAY)
    write_files(".", {"chart": b"first"})
    write_files(".", TUESDAY)
    write_files(".", {"chart": b"second"})
    assert contents(tmp_path) == TUESDAY | {"chart": b"second", "notes": b"mine"}


@pytest.mark.parametrize("change", ["edit", "link", "directory"])
def test_a_name_that_the_user_has_taken_stops_every_file(tmp_path, change):
    write_files(tmp_path, MONDAY)
    ticket = tmp_path / "ticket"
    ticket.unlink()
    if change == "edit":
        ticket.write_bytes(b"Monday")
    elif change == "link":
        ticket.symlink_to("page")
    else:
        ticket.mkdir()
    inode = ticket.lstat().st_ino
    for attempt in (check_files, write_files):
        with pytest.raises(InputError, match="ticket is not as dihedge wrote it"):
            attempt(tmp_path, TUESDAY)
    assert (tmp_path / "page").read_bytes() == b"monday"
    assert ticket.lstat().st_ino == inode
    ticket.rename(tmp_path / "booked")
    write_files(tmp_path, TUESDAY)
    assert ticket.read_bytes() == b"tuesday"


@pytest.mark.parametrize("place", ["file", "file/below", "x" * 300], ids=["a file", "below a file", "too long"])
def test_an_unfit_place_is_refused(tmp_path, place):
    (tmp_path / "file").write_bytes(b"mine")
    for attempt in (check_files, write_files):
        with pytest.raises(InputError, match="another directory"):
            attempt(tmp_path / place, MONDAY)
    assert contents(tmp_path) == {"file": b"mine"}


@pytest.mark.parametrize("failing", range(7))
def test_ctrl_c_at_any_rename_leaves_the_earlier_files(tmp_path, monkeypatch, failing):
    write_files(tmp_path, MONDAY)
    calls, rename = itertools.count(), Path.rename

    def interrupted(source, target):
        if next(calls) == failing:
            raise KeyboardInterrupt
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_files(tmp_path, TUESDAY)
    assert contents(tmp_path) == MONDAY
    write_files(tmp_path, TUESDAY)
    assert contents(tmp_path) == TUESDAY


def test_a_kill_mixes_no_days_and_an_edit_made_after_it_is_safe(tmp_path, monkeypatch):
    live, kills, rename = tmp_path / "live", [], Path.rename
    write_files(live, MONDAY)

    def snapshot_then_rename(source, target):
        kills.append(shutil.copytree(live, tmp_path / f"kill{len(kills)}"))
        return rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", snapshot_then_rename)
        write_files(live, TUESDAY)
    assert kills
    for kill in kills:
        assert len({path.read_bytes() for path in kill.glob("[!.]*")}) <= 1
        (kill / "page").write_bytes(b"mine")
        with pytest.raises(InputError, match="page is not as"):
            write_files(kill, TUESDAY)
        assert contents(kill) == MONDAY | {"page": b"mine"}


@pytest.fixture(params=[None, errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def any_file_system(request, monkeypatch):
    def unsupported(*_):
        raise OSError(request.param, "flock is not supported")

    if request.param:
        monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)


@pytest.mark.usefixtures("any_file_system")
def test_commands_that_write_at_once_take_turns(tmp_path):
    with ThreadPoolExecutor(3) as pool:
        for number in range(4):
            folder = tmp_path / str(number // 2)
            list(pool.map(write_files, [folder] * 3, [MONDAY, TUESDAY, MONDAY]))
            assert contents(folder) in (MONDAY, TUESDAY)


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("any_file_system")
def test_a_run_is_written_and_turns_a_second_away_with_or_without_flock(tmp_path):
    out = tmp_path / "out"
    for text in ("first", "second"):
        check_destination(out)
        with publishing(out) as staging:
            (staging / "run.json").write_text('{"format": 1, "files": []}')
            (staging / "summary").write_text(text)
            with pytest.raises(InputError, match="Another run"):
                check_destination(out)
        assert (out / "summary").read_text() == text
    assert list(tmp_path.iterdir()) == [out]


def test_without_flock_the_lock_of_a_killed_command_does_not_stay(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "flock is not supported")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", unsupported)
    killed = "import filelock, os, sys; lock = filelock.SoftFileLock(sys.argv[1]); lock.acquire(); os._exit(0)"
    subprocess.run([sys.executable, "-c", killed, tmp_path / ".out.dihedge-lock-held"], check=True)
    check_destination(tmp_path / "out")
    assert not list(tmp_path.iterdir())
