"""The formats that are known by their first bytes, and not read."""

import re

from ...errors import MotifletError

_EXPORT = "export it as CSV or Parquet"
_UNPACK = "unpack it"
_NO_SAMPLES = "give a recording instead"
_BINARY = {
    rb"\x0e\x03\x13\x01": ("an HDF4 file", "convert it with h4toh5"),
    rb"MDF     |UnFinMF ": ("an ASAM MDF file", _EXPORT),
    rb"TDSh": ("a TDMS index", "give the .tdms file beside it"),
    rb"SQLite format 3": ("an SQLite database", _EXPORT),
    rb".{8}DUCK": ("a DuckDB database", _EXPORT),
    rb"\x00\x01\x00\x00Standard (?:Jet|ACE)": ("an Access database", _EXPORT),
    rb"Obj\x01": ("an Avro container", _EXPORT),
    rb"ORC": ("an ORC file", _EXPORT),
    rb"FEA1": ("a Feather file of version 1", _EXPORT),
    rb"\x80[\x02-\x05]": ("a Python pickle", _EXPORT),
    rb"RD[XA][23]\n|X\n\x00\x00\x00": ("an R data file", _EXPORT),
    rb"\$FL[23]": ("an SPSS file", _EXPORT),
    rb"<stata_dta>": ("a Stata file", _EXPORT),
    rb"\x00{12}\xc2\xea\x81\x60": ("a SAS file", _EXPORT),
    rb"#ROSBAG": ("a ROS bag", _EXPORT),
    rb"\x89MCAP": ("an MCAP file", _EXPORT),
    rb"ULog\x01": ("a PX4 ULog file", _EXPORT),
    rb"LOGG": ("a Vector BLF log", _EXPORT),
    rb".{8}\.FIT": ("a FIT activity file", _EXPORT),
    rb"ABF[ 2]": ("an Axon ABF file", _EXPORT),
    rb"GDF \d": ("a GDF file", "export it as EDF"),
    rb"XDF:": ("an XDF file", _EXPORT),
    rb"\d{6}[DRQM][ \x00]|MS\x03": ("a miniSEED file", _EXPORT),
    rb".{128}DICM": ("a DICOM file", _EXPORT),
    rb"..:WFM#|:WFMP": ("a Tektronix waveform", _EXPORT),
    rb".{0,21}WAVEDESC": ("a LeCroy waveform", _EXPORT),
    rb"AG\d\d": ("a Keysight waveform", _EXPORT),
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n": ("a packet capture", _NO_SAMPLES),
    rb"\x28\xb5\x2f\xfd": ("packed with zstd", _UNPACK),
    rb"\x04\x22\x4d\x18": ("packed with LZ4", _UNPACK),
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb"Rar!": ("a RAR archive", _UNPACK),
    rb".{257}ustar": ("a tar archive", _UNPACK),
    rb"ID3[\x02-\x04]|\xff[\xfb\xf3\xf2]": ("an MP3 file", "convert it to WAV"),
    rb"....ftyp|\x1a\x45\xdf\xa3|RIFF....AVI": ("a video or MP4 file", "convert its sound to WAV"),
    rb"\x89PNG": ("a PNG image", _NO_SAMPLES),
    rb"\xff\xd8\xff": ("a JPEG image", _NO_SAMPLES),
    rb"GIF8|II\*\x00|MM\x00\*|RIFF....WEBP": ("an image", _NO_SAMPLES),
    rb"\x7fELF|MZ\x90": ("a program", _NO_SAMPLES),
}
_TEXT = {
    rb"%PDF-": ("a PDF document", _NO_SAMPLES),
    rb"SIMPLE  = ": ("a FITS file", _EXPORT),
    rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:!doctype html|html|table)": ("an HTML page", _EXPORT),
    rb"(?:\xef\xbb\xbf)?\s*<\?xml": ("an XML document", _EXPORT),
    rb"version https://git-lfs": ("a Git LFS pointer", "fetch the file with git lfs pull"),
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]|\A.{0,3}[\x80-\xff]")


def may_be_binary(start: bytes) -> bool:
    """So that a table whose first column is called PAR1 or ORC stays a table."""
    return bool(_CONTROL.search(start, 0, 4096))


def refuse_by_name(start: bytes) -> None:
    for pattern, (name, remedy) in (_TEXT | _BINARY if may_be_binary(start) else _TEXT).items():
        if re.match(pattern, start, re.DOTALL):
            raise MotifletError(f"it is {name}, which is not read: {remedy}")
