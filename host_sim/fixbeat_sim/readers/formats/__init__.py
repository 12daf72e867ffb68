"""Tells a file's format from its content, and opens it with that format's reader."""

import re
import zipfile
from pathlib import Path

from fixbeat_sim.errors import InputError
from fixbeat_sim.readers.formats import arrays, board, edf, excel, json_file, matlab, physionet, wav
from fixbeat_sim.readers.source import Source, reading
from fixbeat_sim.readers.text import open_text

_UNPACK = "this is an archive; unpack it first"
_REFUSALS = {
    rb"\x89HDF": "HDF5 is not read; export the ECG as CSV, or in Octave with save -v7",
    rb"MATLAB 7\.3": "MAT version 7.3 is not read; save it again in MATLAB with save(filename, '-v7')",
    rb"\xd0\xcf\x11\xe0": "this is an old or password-protected Excel file; save it as .xlsx or CSV",
    rb"\x1f\x8b\x08|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": _UNPACK,
    rb"%PDF|\x89PNG|\xff\xd8\xff": "this is a document or a picture, and holds no samples; export the ECG as CSV",
    rb"\x80[\x02-\x05][\x95c}\](]": "a Python pickle is not read, since it can run code; save the ECG with numpy.save",
    rb"version https://git-lfs": "this is a Git LFS pointer, not the recording; run git lfs pull",
}
_UNREAD_FORMATS = {
    rb".{16}SCPECG": "SCP-ECG",
    rb".{128}DICM": "DICOM",
    rb"ISHNE1\.0": "ISHNE Holter",
    rb"@ MFR ": "MFER",
    rb"GDF [12]\.": "GDF",
    rb"TDSm": "LabVIEW TDMS",
    rb"XDF:": "XDF",
    rb".{8}\.FIT": "Garmin FIT",
    rb"PAR1": "Parquet",
    rb"SQLite format 3": "SQLite",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|[a-z]+ xmlns)": "XML or HTML",
}


def open_source(path: Path, wanted: str | None = None) -> Source:
    """`wanted` is the channel that the user named, which may be a kind of row."""
    if header := physionet.header_of(path):
        return physionet.open_wfdb(header)
    with path.open("rb") as file:
        start = file.read(4096)
    _refuse_unread(start, path.stat().st_size)
    if edf.is_edf(start):
        return edf.open_edf(path)
    if start.startswith((b"RIFF", b"RIFX", b"RF64", b"fLaC")):
        return wav.open_wav(path)
    if start.startswith(b"\x93NUMPY"):
        return arrays.open_npy(path)
    if matlab.is_mat(start):
        return matlab.open_mat(path)
    if start.startswith(b"PK\x03\x04"):
        return _open_zip(path, wanted)
    return (
        json_file.open_json(path, start, wanted)
        or board.open_recording(lambda: path.open("rb"))
        or open_text(lambda: path.open("rb"), wanted=wanted)
    )


def _refuse_unread(start: bytes, size_bytes: int) -> None:
    if not start:
        raise InputError("the file is empty; record or export it again")
    for signature, refusal in _REFUSALS.items():
        if re.match(signature, start, re.DOTALL):
            raise InputError(refusal)
    name = next((name for signature, name in _UNREAD_FORMATS.items() if re.match(signature, start, re.DOTALL)), None)
    if int.from_bytes(start[2:6], "little") == size_bytes and start[8:10] == b"\0\0":
        name = "SCP-ECG"  # older ones have no signature, but begin with a checksum, their own size and section 0
    if name:
        raise InputError(f"this is {name}, a format that is not read; export the ECG as CSV, EDF or WFDB")


def _open_zip(path: Path, wanted: str | None) -> Source:
    with reading("zip"), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    unpacked_bytes = sum(member.file_size for member in members)
    if any(member.filename.startswith("xl/") for member in members):
        return excel.open_xlsx(path, unpacked_bytes, wanted)
    if all(member.filename.endswith(".npy") for member in members):
        return arrays.open_npz(path, unpacked_bytes)
    if any(member.filename == "content.xml" for member in members):
        raise InputError("OpenDocument files are not read; save it as .xlsx or CSV")
    raise InputError(_UNPACK)
