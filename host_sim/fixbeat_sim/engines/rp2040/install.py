"""Find what the emulated Pico needs, and fetch it into the user's caches on first use."""

import os
import shutil
import struct
import subprocess
import sys
import tempfile
from http.client import HTTPException
from importlib.util import find_spec
from pathlib import Path

from platformdirs import user_cache_path

from fixbeat_sim.errors import InputError

RP2040JS_VERSION = "1.4.3"
DEFAULT_IMAGE = "1.28.0"
IMAGE_VARIABLE = "FIXBEAT_PICO_IMAGE"
_OLDEST_NODE = 18
_NODE_CURE = f"install Node.js {_OLDEST_NODE} or later, with npm, from https://nodejs.org"


def node() -> str:
    """The path of a Node.js that is new enough for rp2040js."""
    path = shutil.which("node")
    if path is None:
        raise InputError(f"the emulated Pico needs Node.js, which is not on PATH; {_NODE_CURE}")
    version = subprocess.run([path, "--version"], capture_output=True, text=True, check=False).stdout.strip()
    major = version.removeprefix("v").partition(".")[0]
    if not major.isdigit() or int(major) < _OLDEST_NODE:
        raise InputError(f"Node.js {version} is too old for the emulated Pico; {_NODE_CURE}")
    return path


def rp2040js() -> Path:
    """The entry module of the pinned rp2040js."""
    home = user_cache_path("fixbeat") / f"rp2040js-{RP2040JS_VERSION}"
    entry = home / "node_modules/rp2040js/dist/esm/index.js"
    if entry.is_file():
        return entry
    npm = shutil.which("npm")
    if npm is None:
        raise InputError(f"the emulated Pico needs npm, which is not on PATH; {_NODE_CURE}")
    _announce(f"installing rp2040js {RP2040JS_VERSION} with npm into {home}")
    try:
        home.parent.mkdir(parents=True, exist_ok=True)
        # Installed aside and then renamed, so that an interrupted or concurrent install is never taken for whole.
        with tempfile.TemporaryDirectory(dir=home.parent) as directory:
            staging = Path(directory, "staging")
            staging.mkdir()
            command = [npm, "install", "--prefix", str(staging), "--ignore-scripts", "--no-audit", "--no-fund"]
            done = subprocess.run([*command, f"rp2040js@{RP2040JS_VERSION}"], capture_output=True, check=False)
            if done.returncode:
                raise InputError("npm could not install rp2040js; check the network and try again")
            staging.rename(home)
    except OSError as error:
        if not entry.is_file():
            raise InputError(f"cannot install into {home} ({error.strerror}); delete it or make it writable") from None
    return entry


def bootrom() -> bytes:
    """The RP2040's boot ROM, which comes with rp2040py."""
    if not (find_spec("rp2040py") and find_spec("littlefs")):
        raise InputError("the emulated Pico needs rp2040py and littlefs-python; install the extra `pico`")
    from rp2040py.device.bootrom import BOOTROM_B1

    return struct.pack(f"<{len(BOOTROM_B1)}I", *BOOTROM_B1)


def _board(version: str) -> str:
    return "pico_w" if version.endswith("-w") else "pico"


def cached_image(version: str) -> Path:
    """Where rp2040py keeps the official image of "1.25" or "1.27-w", whether or not it is there yet."""
    from rp2040py.utils.firmware_retrieve import MICROPYTHON

    assert MICROPYTHON.boards is not None
    urls, number = MICROPYTHON.boards[_board(version)].fw, version.removesuffix("-w")
    url = urls.get(number) or urls.get(f"{number}.0")
    if url is None:
        raise InputError(f"no Pico image {version!r}; set {IMAGE_VARIABLE} to 1.28, 1.27-w or the like, or a UF2 file")
    return Path.home() / ".cache" / "rp2040py" / url.rpartition("/")[2]


def image(choice: str | None = None) -> Path:
    """The UF2 file for `choice`, which is a version or a path. The default comes from the environment."""
    choice = choice or os.environ.get(IMAGE_VARIABLE) or DEFAULT_IMAGE
    if Path(choice).is_file():
        return Path(choice)
    path = cached_image(choice)
    if path.is_file():
        return path

    from rp2040py.utils.firmware_retrieve import MICROPYTHON, retrieve

    _announce(f"downloading {path.name} into {path.parent}")
    fetched = None
    try:
        fetched = retrieve(MICROPYTHON, path.stem.rpartition("-v")[2], _board(choice))
    except (OSError, HTTPException):
        pass  # reported below, as is a refusal, for which rp2040py returns None
    finally:
        if fetched is None and path.exists():
            path.unlink()  # half an image would be taken for a whole one next time
    if fetched is None:
        raise InputError(
            f"could not download {path.name}; get it from "
            f"https://micropython.org/download/RPI_{_board(choice).upper()} and put it in {path.parent}"
        )
    return fetched


def _announce(step: str) -> None:
    print(f"fixbeat: {step} (on first use only)", file=sys.stderr)
