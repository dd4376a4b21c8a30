import os
import stat
import subprocess
import sys

import pytest

from napari_asocem import AsocemError
from napari_asocem.io.files import atomic_write
from napari_asocem.io.leftovers import remove_leftovers


def save(path, content, **options):
    with atomic_write(path, **options) as stream:
        stream.write(content)


@pytest.mark.parametrize("without", [None, "open", "link"])
def test_a_file_appears_whole_or_not_at_all(tmp_path, monkeypatch, without):
    def unsupported(*_, **__):
        raise OSError("not on this file system")

    def write(content, fail):
        with atomic_write(tmp_path / "a") as stream:
            stream.write(content)
            if fail:
                raise OSError(28, "No space left on device")

    if without:
        monkeypatch.setattr(os, without, unsupported)
    write(b"old", fail=False)
    with pytest.raises(AsocemError, match=r"a: cannot be written .No space left"):
        write(b"new", fail=True)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a": b"old"}


@pytest.mark.skipif(sys.platform != "linux", reason="needs files without a name")
def test_a_killed_writer_leaves_nothing(tmp_path):
    script = (
        "import os; from napari_asocem.io.files import atomic_write\n"
        "with atomic_write('a') as f: f.write(bytes(10**6)); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -9
    assert not list(tmp_path.iterdir())


def test_a_file_is_replaced_through_its_link_with_its_mode_and_group(tmp_path):
    save(real := tmp_path / "elsewhere/a", b"old")
    group = 4242 if os.geteuid() == 0 else os.getgroups()[-1]
    os.chown(real, -1, group)
    real.chmod(0o662)
    (link := tmp_path / "a").symlink_to("elsewhere/a")
    save(link, b"new")
    assert link.is_symlink()
    assert real.read_bytes() == b"new"
    assert (stat.S_IMODE(real.stat().st_mode), real.stat().st_gid) == (0o662, group)


def test_a_durable_file_is_flushed_whole_before_it_replaces_the_old_one(tmp_path, monkeypatch):
    save(path := tmp_path / "a", b"old")
    flushes = []
    monkeypatch.setattr(os, "fsync", lambda fd: flushes.append((os.fstat(fd), path.read_bytes())))
    save(path, b"longer", durable=True)
    (file, before), (folder, after) = flushes
    assert (file.st_size, before) == (6, b"old")
    assert (folder.st_ino, after) == (tmp_path.stat().st_ino, b"longer")


def test_a_file_that_is_being_saved_is_no_leftover(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "O_TMPFILE", os.O_RDWR, raising=False)  # Fails, as it does on NFS.
    with atomic_write(tmp_path / "a") as stream:
        stream.write(b"work")
        assert len(list(tmp_path.iterdir())) == 1
        remove_leftovers([tmp_path])
    assert (tmp_path / "a").read_bytes() == b"work"
