from types import SimpleNamespace

from mpremote import mip

import package_json
from fixbeat_sim import mpy

FILE = package_json.ROOT / "package.json"


def test_it_is_in_step_with_the_source():
    assert FILE.read_text() == package_json.text(), "run `python tools/package_json.py`"


def test_mpremote_installs_every_module_from_it():
    written = {}
    transport = SimpleNamespace(
        fs_exists=lambda path: True, fs_writefile=lambda path, data, progress_callback: written.update({path: data})
    )
    state = SimpleNamespace(transport=transport, did_action=lambda: None, ensure_raw_repl=lambda: None)
    mip.do_mip(state, SimpleNamespace(command=["install"], packages=[str(FILE)], index=None, target="/lib", mpy=None))
    assert {path: data.decode().replace("\r\n", "\n") for path, data in written.items()} == {
        f"/lib/{path}": source for path, source in mpy.firmware_sources().items()
    }
