"""What --out and --plot do to whatever is already at their path."""

import os
import stat
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from mellin.codegen.source import MARK
from payoffs.cli import main

SERIES = ["series", "gamma(s) * x**-s", "--contour", "s=1/2"]
OUTPUTS = {"--out": ("file.py", MARK.encode()), "--plot": ("file.png", b"\x89PNG")}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=OUTPUTS)
def option(request):
    return request.param


@pytest.fixture
def path(option):
    return Path(OUTPUTS[option][0])


@pytest.fixture
def refused(capsys):
    def refused(option, path, cause):
        before = {entry: entry.lstat()[:4] for entry in Path().iterdir()}
        for force in [], ["--force"]:
            assert main([*SERIES, option, str(path), *force]) == 2
            printed = capsys.readouterr()
            (line,) = printed.err.splitlines()
            assert cause in line
            assert not printed.out
        assert {entry: entry.lstat()[:4] for entry in Path().iterdir()} == before

    return refused


@pytest.mark.parametrize("dangling", [False, True])
def test_links_are_followed(option, path, dangling):
    target = Path("folder/target")
    target.parent.mkdir()
    if not dangling:
        target.write_text(MARK)
    Path("folder/middle").symlink_to("target")
    path.symlink_to("folder/middle")
    assert main([*SERIES, option, str(path)]) == 0
    assert path.is_symlink()
    assert Path("folder/middle").is_symlink()
    assert target.read_bytes().startswith(OUTPUTS[option][1])
    assert target.stat().st_size > 200


def test_a_link_to_other_work_needs_force():
    Path("mine").write_text("mine")
    Path("link.py").symlink_to("mine")
    assert main([*SERIES, "--out", "link.py"]) == 2
    assert Path("mine").read_text() == "mine"


@pytest.mark.parametrize(("target", "cause"), [(None, "loop"), ("no/such/file", "does not exist")])
def test_a_link_to_nowhere_is_refused(option, path, refused, target, cause):
    path.symlink_to(target or path)
    refused(option, path, cause)


@pytest.mark.parametrize("linked", [False, True])
def test_a_read_only_file_is_refused(option, path, refused, linked):
    target = Path("target") if linked else path
    target.write_text(MARK)
    target.chmod(0o444)
    if linked:
        path.symlink_to(target)
    refused(option, path, "read-only")
    assert target.read_text() == MARK


def test_a_pipe_is_refused(option, path, refused):
    os.mkfifo(path)
    refused(option, path, "pipe")


def test_a_device_is_refused(option, path, refused, monkeypatch):
    path.touch()
    original = Path.stat

    def as_device(self, **options):
        status = original(self, **options)
        return os.stat_result((stat.S_IFCHR | 0o666, *status[1:])) if self == path else status

    monkeypatch.setattr(Path, "stat", as_device)
    refused(option, path, "device")


@pytest.mark.parametrize("mode", [0o600, 0o755])
def test_permissions_are_kept(option, path, mode):
    path.write_text(MARK)
    path.chmod(mode)
    assert main([*SERIES, option, str(path)]) == 0
    assert stat.S_IMODE(path.stat().st_mode) == mode


def test_a_new_file_has_the_usual_permissions(option, path):
    Path("usual").write_text("")
    assert main([*SERIES, option, str(path)]) == 0
    assert path.stat().st_mode == Path("usual").stat().st_mode


def test_pgf_without_tex(refused, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    refused("--plot", "a.pgf", "cannot be written")


def test_a_picture_that_fails_half_way_leaves_the_old_one(refused, monkeypatch):
    def fail(self, file, **options):
        file.write(b"half")
        raise KeyError("no such encoder")

    monkeypatch.setattr(Figure, "savefig", fail)
    Path("a.png").write_text("old")
    refused("--plot", "a.png", "no such encoder")
    assert Path("a.png").read_text() == "old"


@pytest.mark.parametrize(
    ("name", "start"), [("a.PDF", b"%PDF"), ("a.svg", b"<?xml"), ("a.svgz", b"\x1f\x8b")]
)
def test_the_suffix_names_the_format(name, start):
    assert main([*SERIES, "--plot", name]) == 0
    assert Path(name).read_bytes().startswith(start)
