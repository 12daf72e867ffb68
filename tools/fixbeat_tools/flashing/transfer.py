"""Bring a board's files up to date, so that an interruption at any point loses nothing.

New files first go into a staging folder, named by their hashes. Only when all are verified there are they renamed into
place. Until then the old monitor stays whole, and the next attempt goes on with whatever has arrived.

Where old and new do not fit together, the outdated modules go first. The monitor then cannot start until the flash is
finished, but it never runs as a mix of two versions, and the user's files are not touched.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

from fixbeat_sim.errors import InputError
from fixbeat_sim.hardware.installed import BoardFiles, differing, digest
from fixbeat_sim.hardware.ports import SerialConsole
from fixbeat_sim.hardware.repl import RawRepl
from fixbeat_tools.console import notice, progress
from fixbeat_tools.flashing import copiers

STAGING = "fixbeat_staging"
_PACKAGE = "fixbeat"
_DELAYS_S = (0.0, 2.0, 4.0)  # of each attempt; the later ones wait for a board that resets when its port is opened
_FILES_PER_CALL = 8  # few enough that the progress bar moves, and that a slow board is never silent for long
_BLOCKS_PER_FOLDER = 2
_INLINE_BYTES = 512  # a file up to this size may lie in its folder's blocks
_SPARE_BLOCKS = 4  # littlefs writes a new copy before it frees the old

# Runs on the board.
_APPLY = """
import os
def apply(steps):
    for action, *paths in steps:
        try:
            getattr(os, action)(*paths)
        except OSError as error:
            if action != "mkdir" or error.errno != 17:  # EEXIST
                raise
"""
# Even an empty folder can be imported, and hides a module of its name. A name with a dot cannot, and stat is slow.
_PRUNE = """
import os
def prune(folder):
    for name in os.listdir(folder):
        path = folder + "/" + name
        if "." not in name and os.stat(path)[0] & 0x4000:
            prune(path)
            if not os.listdir(path):
                os.rmdir(path)
"""

Step = tuple[str, ...]  # a function of `os`, and its arguments


@dataclass(frozen=True)
class Plan:
    copies: dict[str, bytes]  # by final path
    saves: dict[str, str]  # the user's files that are in the way, and their new paths
    stale: list[str]  # modules of an older version, and leftovers
    staged: dict[str, str]  # digests of what an earlier attempt left
    evicted: list[str] = field(default_factory=list)  # outdated modules whose room is needed for staging

    def staging(self) -> dict[str, bytes]:
        """The copies by their paths in the staging folder."""
        return {_staging_path(path, content): content for path, content in self.copies.items()}


def _staging_path(path: str, content: bytes) -> str:
    return f"{STAGING}/{digest(path.encode() + content)[:12]}"


def plan(board: BoardFiles, wanted: Mapping[str, bytes], precious: set[str], leftovers: set[str]) -> Plan:
    """What to do so that the board holds `wanted`.

    A `precious` file that differs is saved first. `leftovers` of an earlier flash go, unless they are wanted.
    """
    at_top = {path for path in wanted if "/" not in path}
    sources = {path.removesuffix("mpy") + "py" for path in at_top if path.endswith(".mpy")}
    digests = board.digests(_PACKAGE, STAGING, *sorted(at_top | sources | leftovers))
    copies = {path: wanted[path] for path in differing(wanted, digests)}
    # MicroPython imports a .py file rather than the .mpy file beside it.
    shadows = [path for path in digests if path.endswith(".py") and path.removesuffix("py") + "mpy" in wanted]
    in_the_way = [path for path in copies if path in precious and path in digests] + shadows
    taken = {*digests, *board.names()}
    result = Plan(
        copies=copies,
        saves={path: _unused_name(path, taken) for path in in_the_way},
        stale=[path for path in digests if (path.endswith(".mpy") or path in leftovers) and path not in wanted],
        staged={path: value for path, value in digests.items() if path.startswith(STAGING + "/")},
    )
    return _with_room(board, result, set(digests)) if copies else result


def _unused_name(path: str, taken: set[str]) -> str:
    name, number = f"{path}.saved", 1
    while name in taken:
        number += 1
        name = f"{path}.saved{number}"
    return name


def _folders(paths: Iterable[str]) -> list[str]:
    return sorted({str(folder) for path in paths for folder in PurePosixPath(path).parents} - {"."})


def _with_room(board: BoardFiles, plan: Plan, present: set[str]) -> Plan:
    """The plan, with the outdated modules deleted first if there is no room otherwise."""
    block_bytes, free_blocks = board.space()

    def blocks_of(paths: list[str]) -> int:
        return sum(math.ceil(size / block_bytes) for size in board.sizes(paths) if size > _INLINE_BYTES)

    staging = plan.staging()
    lacking = sum(len(staging[path]) // block_bytes + 1 for path in differing(staging, plan.staged))
    lacking += (
        _BLOCKS_PER_FOLDER * (len({*_folders(plan.copies)} - {*_folders(present)}) + 1) + _SPARE_BLOCKS - free_blocks
    )
    lacking -= blocks_of([path for path in plan.staged if path not in staging])
    if lacking <= 0:
        return plan
    outdated = [path for path in [*plan.copies, *plan.stale] if path in present and path.startswith(_PACKAGE + "/")]
    lacking -= blocks_of(outdated)
    if lacking > 0:
        raise InputError(
            f"the board's flash is too full; free {lacking * block_bytes // 1024} KB more of it "
            "(`mpremote ls` lists its files, and `mpremote rm :FILE` deletes one)"
        )
    notice("old and new do not fit together, so the old monitor goes first; if this is interrupted, flash again")
    return replace(plan, evicted=outdated, stale=[path for path in plan.stale if path not in outdated])


def carry_out(plan: Plan, console: SerialConsole, repl: RawRepl, tool: str) -> None:
    """Copy with `tool`, verify, and put everything in place. `repl` is usable again afterwards."""
    if plan.copies or plan.saves or plan.stale or plan.staged:
        _change_files(plan, console, repl, tool)
    repl.run(f"{_PRUNE}prune({_PACKAGE!r})")


def _change_files(plan: Plan, console: SerialConsole, repl: RawRepl, tool: str) -> None:
    staging = plan.staging()
    useless = [*plan.evicted, *(path for path in plan.staged if path not in staging)]
    _apply(repl, [*(("remove", path) for path in useless), ("mkdir", STAGING)])
    _stage(staging, plan.staged, console, tool)
    _apply(
        repl,
        [
            *(("mkdir", folder) for folder in _folders(plan.copies)),
            *(("rename", path, saved) for path, saved in plan.saves.items()),
            *(("remove", path) for path in plan.stale),
            *(("rename", _staging_path(path, content), path) for path, content in plan.copies.items()),
            ("rmdir", STAGING),
        ],
    )
    for path, saved in plan.saves.items():
        notice(f"the board's own {path} is kept there as {saved}")


def _apply(repl: RawRepl, steps: list[Step]) -> None:
    repl.run(_APPLY)
    for first in range(0, len(steps), _FILES_PER_CALL):
        repl.run(f"apply({steps[first : first + _FILES_PER_CALL]!r})")


def _stage(staging: dict[str, bytes], arrived: dict[str, str], console: SerialConsole, tool: str) -> None:
    missing = differing(staging, arrived)
    complaint = None
    for delay_s in _DELAYS_S:
        if not missing:
            return
        with console.lent(), progress(sum(len(staging[path]) for path in missing), tool, "B") as advance:
            for first in range(0, len(missing), _FILES_PER_CALL):
                files = {PurePosixPath(path).name: staging[path] for path in missing[first : first + _FILES_PER_CALL]}
                if complaint := copiers.copy(tool, console.name, files, STAGING, delay_s):
                    break
                advance(sum(map(len, files.values())))
        missing = differing(staging, BoardFiles(console.take_over()).digests(STAGING))
    if missing:
        other = next(name for name in copiers.TOOLS if name != tool)
        raise InputError(
            f"{tool} did not copy every file intact ({complaint or 'their hashes differ'}); "
            f"check the cable and run `fixbeat flash` again, or add `--with {other}`"
        )
