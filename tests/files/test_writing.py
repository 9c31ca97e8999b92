"""A file is written whole or not at all, and what protected the old one protects the new."""

import os
import stat

import pytest

import jaxint
from jaxint.files.text import check_writable, write_text, written_whole
from tests.networks import network, sites


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    def fail_midway():
        with written_whole(tmp_path / "a.txt") as temporary:
            temporary.write_text("new")
            raise OSError(28, "No space left on device")

    (tmp_path / "a.txt").write_text("old")
    with pytest.raises(jaxint.InputError, match=r"a\.txt: cannot be written: no space"):
        fail_midway()
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.txt", "old")]


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666])
def test_a_replaced_file_keeps_its_mode_and_is_private_meanwhile(tmp_path, mode):
    (path := tmp_path / "sites.csv").write_text("old")
    path.chmod(mode)
    with written_whole(path) as temporary:
        temporary.write_text("new")
        assert stat.S_IMODE(temporary.stat().st_mode) == 0o600
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", mode)


def test_a_new_file_has_the_usual_mode(tmp_path):
    (tmp_path / "usual").touch()
    write_text(tmp_path / "new", "")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode


@pytest.mark.parametrize("attempt", [check_writable, lambda path: write_text(path, "new")])
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("locked", "it is read-only"),
        ("folder", "it is a folder"),
        ("pipe", "it is a device or a pipe"),
        ("locked/further/a.csv", "not a directory"),
        ("a" * 250, "file name too long"),
    ],
    ids=lambda text: text[:20],
)
def test_the_check_foresees_what_the_write_refuses(tmp_path, attempt, name, cause):
    (tmp_path / "locked").write_text("old")
    (tmp_path / "locked").chmod(0o444)
    (tmp_path / "folder").mkdir()
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(jaxint.InputError, match=f"{name}: cannot be written: {cause}"):
        attempt(tmp_path / name)
    assert {path.name for path in tmp_path.iterdir()} == {"locked", "folder", "pipe"}
    assert (tmp_path / "locked").read_text() == "old"


def test_the_check_changes_nothing(tmp_path):
    (tmp_path / "old").write_text("old")
    check_writable(tmp_path / "old")
    check_writable(tmp_path / "new" / "folder" / "a.csv")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old", "old")]


def test_a_read_only_scenario_keeps_the_lists_beside_it(tmp_path):
    (tmp_path / "a.toml").touch(mode=0o444)
    with pytest.raises(jaxint.InputError, match="it is read-only"):
        jaxint.save(jaxint.load(network(regions=[sites(300)])), tmp_path / "a.toml")
    assert [path.name for path in tmp_path.iterdir()] == ["a.toml"]
