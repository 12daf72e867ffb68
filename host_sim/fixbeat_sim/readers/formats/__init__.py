"""Tells a file's format from its content, and opens it with that format's reader."""

import zipfile
from pathlib import Path

from fixbeat_sim.errors import InputError
from fixbeat_sim.readers.formats import arrays, board, edf, excel, matlab, physionet, wav
from fixbeat_sim.readers.source import Source, reading
from fixbeat_sim.readers.text import open_text

_UNPACK = "this is a compressed archive; unpack it first"
_PICTURE = "this is a document or a picture, and holds no samples; export the ECG as CSV"
_REFUSALS = {
    b"\x89HDF": "HDF5 is not read; export the ECG as CSV, or in Octave with save -v7",
    b"MATLAB 7.3": "MAT version 7.3 is not read; save it again in MATLAB with save(filename, '-v7')",
    b"\xd0\xcf\x11\xe0": "this is an old or password-protected Excel file; save it as .xlsx or CSV",
    b"\x1f\x8b\x08": _UNPACK,
    b"\xfd7zXZ": _UNPACK,
    b"7z\xbc\xaf": _UNPACK,
    b"%PDF": _PICTURE,
    b"\x89PNG": _PICTURE,
    b"\xff\xd8\xff": _PICTURE,
    b"<?xml": "XML is not read; export the ECG as CSV or EDF",
    b"version https://git-lfs": "this is a Git LFS pointer, not the recording; run git lfs pull",
}


def open_source(path: Path) -> Source:
    if header := physionet.header_of(path):
        return physionet.open_wfdb(header)
    with path.open("rb") as file:
        start = file.read(4096)
    if not start:
        raise InputError("the file is empty; record or export it again")
    for signature, refusal in _REFUSALS.items():
        if start.startswith(signature):
            raise InputError(refusal)
    if start.startswith(board.SIGNATURE):
        return board.open_recording(path)
    if edf.is_edf(start):
        return edf.open_edf(path)
    if start.startswith((b"RIFF", b"RIFX", b"RF64", b"fLaC")):
        return wav.open_wav(path)
    if start.startswith(b"\x93NUMPY"):
        return arrays.open_npy(path)
    if matlab.is_mat(start):
        return matlab.open_mat(path)
    if start.startswith(b"PK\x03\x04"):
        return _open_zip(path)
    return arrays.open_json(path, start) or open_text(lambda: path.open("rb"))


def _open_zip(path: Path) -> Source:
    with reading("zip"), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    unpacked_bytes = sum(member.file_size for member in members)
    if any(member.filename.startswith("xl/") for member in members):
        return excel.open_xlsx(path, unpacked_bytes)
    if all(member.filename.endswith(".npy") for member in members):
        return arrays.open_npz(path, unpacked_bytes)
    if any(member.filename == "content.xml" for member in members):
        raise InputError("OpenDocument files are not read; save it as .xlsx or CSV")
    raise InputError(_UNPACK)
