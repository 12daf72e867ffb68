"""What the readers accept. Past a limit they refuse at once, before reading any further."""

from fixbeat_sim.errors import InputError
from fixbeat_sim.readers.resample import MAX_FS_HZ, MIN_FS_HZ

MAX_DAYS = 31
MAX_GAPS_S = 86_400  # in all. A gap takes the monitor as long as a signal does, yet no room in the file
MAX_GAPS_PER_SIGNAL = 10  # so more is allowed only beside a long signal
MAX_CHANNELS = 1024
MAX_LINE_CHARACTERS = 16_000_000  # room for an hour of samples saved as one row
MAX_LOADED_BYTES = 2_000_000_000  # of formats that their libraries can only load whole
MAX_SWELLING = 100  # an ECG unpacks to 3 to 20 times its size
_SMALL_BYTES = 50_000_000  # so little may swell as it likes
LARGEST_VALUE = 1e30  # beyond it a value marks a fault, and its square would overflow

BLOCK_ROWS = 1 << 17  # read at a time


def check_rate(fs: float) -> None:
    if not fs >= MIN_FS_HZ:
        raise InputError(
            f"{fs:.4g} samples a second is too slow for an ECG; record at {MIN_FS_HZ} Hz or more, "
            "or give the true rate with --fs"
        )
    if fs > MAX_FS_HZ:
        raise InputError(f"{fs:.6g} Hz is above the limit of {MAX_FS_HZ} Hz; give the true rate with --fs")


def check_length(samples: int, fs: float) -> None:
    days = samples / fs / 86_400
    if days > MAX_DAYS:
        raise InputError(f"the recording lasts {days:.4g} days and the limit is {MAX_DAYS}; split it")


def check_gaps(gaps_s: float, signal_s: float) -> None:
    if gaps_s > max(MAX_GAPS_S, MAX_GAPS_PER_SIGNAL * signal_s):
        raise InputError(
            f"the time stamps jump by {gaps_s / 3600:.4g} hours in all around {signal_s:.0f} s of signal, and "
            f"the limit is {MAX_GAPS_S // 3600} hours or {MAX_GAPS_PER_SIGNAL} times the signal; split the file there"
        )


def check_channels(count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(f"the file has {count} channels and the limit is {MAX_CHANNELS}; export the ECG alone")


def check_unpacked(size_bytes: int, packed_bytes: int) -> None:
    if size_bytes > MAX_LOADED_BYTES:
        raise InputError(f"it unpacks to over {MAX_LOADED_BYTES / 1e9:g} GB, the limit; unpack it first")
    if size_bytes > max(_SMALL_BYTES, MAX_SWELLING * packed_bytes):
        raise InputError(f"it unpacks to over {MAX_SWELLING} times its size, as no ECG does; unpack it first")


def check_loadable(size_bytes: float) -> None:
    if size_bytes > MAX_LOADED_BYTES:
        raise InputError(
            f"the file holds or claims {size_bytes / 1e9:.3g} GB, and this format is limited to "
            f"{MAX_LOADED_BYTES / 1e9:g} GB; save the ECG as EDF, WFDB or CSV"
        )
