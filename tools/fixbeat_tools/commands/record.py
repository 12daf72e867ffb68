"""`fixbeat record`: save the stream of a running monitor."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from fixbeat_sim.errors import InputError
from fixbeat_tools import console
from fixbeat_tools.flags.values import positive

EXAMPLES = """
fixbeat record morning.csv --seconds 60
fixbeat record walk.csv --live
fixbeat run morning.csv --plot morning.png
"""


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("out", type=Path, metavar="OUT", help="the CSV file to write")
    parser.add_argument("--port", help="the board's serial port (default: search for it)")
    parser.add_argument("--seconds", type=positive, metavar="N", help="stop after this long (default: at Ctrl-C)")
    parser.add_argument("--live", action="store_true", help="also show the trace, rate and alarms in the browser")
    parser.add_argument("--force", action="store_true", help="replace OUT if it exists")


def main(args: argparse.Namespace) -> int:
    from fixbeat_sim.hardware import ports
    from fixbeat_sim.hardware.link import stream
    from fixbeat_sim.protocol import Block, Hello
    from fixbeat_tools.live import LiveView
    from fixbeat_tools.recorder import Recorder

    recorder = Recorder(args.out, args.force)
    try:
        with ExitStack() as stack:
            port = stack.enter_context(ports.open_port(args.port))
            stack.enter_context(recorder)
            view = stack.enter_context(LiveView()) if args.live else None
            advance = stack.enter_context(console.progress(None, "recording", " samples"))
            for message in stack.enter_context(stream(port)):
                if isinstance(message, str):
                    console.notice(message)
                    continue
                recorder.add(message)
                if view:
                    view.add(message)
                if isinstance(message, Hello):
                    source = "the built-in demo ECG of " if message.demo else ""
                    console.notice(f"recording {source}{message.board}; Ctrl-C stops")
                if isinstance(message, Block):
                    advance(len(message.raw_uv))
                    if args.seconds and recorder.seconds >= args.seconds:
                        break
    except KeyboardInterrupt:
        if not recorder.seconds:
            raise
    except InputError as error:
        saved = f" ({recorder.seconds:g} s are saved in {args.out})" if recorder.seconds else ""
        raise InputError(f"{error}{saved}") from None
    for text in recorder.notices():
        console.notice(text)
    print(f"{console.printable(str(args.out))}: {recorder.seconds:g} s, {recorder.beats} beats")
    return 0
