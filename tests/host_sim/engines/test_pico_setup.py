"""What the emulated Pico fetches on first use, and what it says when it cannot."""

import subprocess
from pathlib import Path
from types import SimpleNamespace
from urllib.error import URLError

import pytest

from fixbeat_sim.engines.rp2040 import install
from fixbeat_sim.engines.rp2040.flash_memory import flash_memory
from fixbeat_sim.errors import InputError

retriever = pytest.importorskip("rp2040py.utils.firmware_retrieve")


@pytest.fixture(autouse=True)
def empty_home(monkeypatch, tmp_path):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    monkeypatch.setattr(install, "user_cache_path", lambda name: tmp_path / name)
    monkeypatch.delenv(install.IMAGE_VARIABLE, raising=False)


def test_without_node_one_line_has_the_cure(fixbeat, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    result = fixbeat("demo", "--engine", "pico")
    assert result.status == 2
    assert "nodejs.org" in result.err.splitlines()[-1]


@pytest.mark.parametrize("status", [0, 1])
def test_the_pinned_rp2040js_is_installed_once_and_whole(monkeypatch, capsys, tmp_path, status):
    calls = []

    def npm(command, **_):
        calls.append(command[-1])
        entry = Path(command[command.index("--prefix") + 1], "node_modules/rp2040js/dist/esm/index.js")
        entry.parent.mkdir(parents=True)
        entry.touch()
        return SimpleNamespace(returncode=status)

    monkeypatch.setattr(install.shutil, "which", lambda name: name)
    monkeypatch.setattr(subprocess, "run", npm)
    if status:
        with pytest.raises(InputError, match="network"):
            install.rp2040js()
        assert not list(tmp_path.rglob("index.js"))
    else:
        assert install.rp2040js() == install.rp2040js() == next(tmp_path.rglob("index.js"))
    assert calls == [f"rp2040js@{install.RP2040JS_VERSION}"]
    assert capsys.readouterr().err.count("installing rp2040js") == 1


def test_an_image_is_downloaded_once_into_the_cache_of_rp2040py(monkeypatch, capsys, tmp_path):
    (tmp_path / "served").write_bytes(b"image")
    monkeypatch.setattr("urllib.request.urlopen", lambda url, timeout: (tmp_path / "served").open("rb"))
    assert install.image("1.25") == install.image("1.25.0") == install.cached_image("1.25")
    assert install.cached_image("1.25").read_bytes() == b"image"
    assert capsys.readouterr().err.count("downloading") == 1


def test_a_broken_download_leaves_nothing_and_says_where_the_image_goes(monkeypatch):
    def break_off(url, timeout):
        install.cached_image("1.28").write_bytes(b"half")
        raise URLError("no route")

    monkeypatch.setattr("urllib.request.urlopen", break_off)
    with pytest.raises(InputError, match=r"micropython\.org.*put it in.*rp2040py"):
        install.image()
    assert not install.cached_image("1.28").exists()


def test_an_unknown_version_names_the_variable(monkeypatch):
    monkeypatch.setenv(install.IMAGE_VARIABLE, "0.1")
    with pytest.raises(InputError, match=install.IMAGE_VARIABLE):
        install.image()


@pytest.mark.parametrize("content", [b"", b"<html>", bytes(512)])
def test_a_file_that_is_no_image_is_refused(tmp_path, content):
    (tmp_path / "x.uf2").write_bytes(content)
    with pytest.raises(InputError, match="not a whole UF2"):
        flash_memory(tmp_path / "x.uf2", {})
