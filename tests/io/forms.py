"""Writers of other programs' formats, made from their descriptions and not from the readers."""

import struct
import zipfile

import numpy as np
import pytest
import soundfile


def write_mono_files(folder, samples, rate, *, pattern="Mic{}.WAV"):
    """A file for each channel, each a sample shorter than the last, numbered from 1."""
    folder.mkdir(exist_ok=True)
    paths = [folder / pattern.format(index + 1) for index in range(len(samples))]
    for index, (path, channel) in enumerate(zip(paths, samples, strict=True)):
        soundfile.write(path, channel[: len(channel) - index], rate, "FLOAT")
    return paths


def rew_text(channel, rate, start):
    return (
        "* Impulse Response data saved by REW V5.40\n* IR is not the min phase version\n"
        f"{len(channel)} // Response length\n{1 / rate!r} // Sample interval (seconds)\n"
        f"{float(start)!r} // Start time (seconds)\n* Data start\n"
    ) + "".join(f"{value:.8E}\n" for value in channel)


def write_sofa(path, responses, rate, convention="SingleRoomSRIR", **fields):
    """A SOFA file of (measurements, receivers, time) responses, written by sofar."""
    sofar = pytest.importorskip("sofar")
    sofa = sofar.Sofa(convention, mandatory=True)
    count, receivers = np.shape(responses)[:2]
    defaults = {
        "GLOBAL_RoomType": "free field",
        "Data_IR": responses,
        "Data_SamplingRate": rate,
        "Data_Delay": np.zeros((1, receivers, *np.shape(responses)[3:])),
        "ListenerPosition": np.zeros((count, 3)),
        "SourcePosition": np.tile([0, 0, 1], (count, 1)),
        "ReceiverPosition": np.zeros((receivers, 3, 1)),
        "ReceiverPosition_Type": "cartesian",
        "ReceiverPosition_Units": "metre",
    }
    for name, value in (defaults | fields).items():
        setattr(sofa, name, value)
    sofar.write_sofa(path.with_suffix(".sofa"), sofa)
    return path.with_suffix(".sofa").rename(path)


def write_pir(path, channel, rate, comment=b"a comment"):
    """ARTA's file: a signature, nineteen fields of four bytes, the samples and a comment."""
    fields = struct.pack("<4if2i", 0x100, len(comment), 0, 0, rate / 1000, rate, len(channel))
    path.write_bytes(b"PIR\0" + fields + bytes(48) + np.array(channel, "<f4").tobytes() + comment)
    return path


def write_mat_73(path, **variables):
    """HDF5 behind MATLAB's header, with its axes backwards. A list becomes a cell array."""
    h5py = pytest.importorskip("h5py")

    def store(group, name, value):
        if isinstance(value, dict):
            inner = group.create_group(name)
            for key, item in value.items():
                store(inner, key, item)
        elif isinstance(value, list):
            pool = group.file.require_group("#refs#")
            cells = [[store(pool, f"{name}{index}", item).ref] for index, item in enumerate(value)]
            group.create_dataset(name, data=cells, dtype=h5py.ref_dtype)
        elif isinstance(value, str):
            group[name] = np.array([[ord(letter)] for letter in value], np.uint16)
            group[name].attrs["MATLAB_class"] = np.bytes_("char")
        else:
            group[name] = np.atleast_2d(value).T
        return group[name]

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def write_xlsx(path, **sheets):
    workbook = pytest.importorskip("openpyxl").Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        sheet.sheet_state = "hidden" if name.startswith("hidden") else "visible"
        for row in rows:
            sheet.append(row)
    workbook.save(path)
    return path


def write_ods(path, rows, below=""):
    """OpenDocument, with the million empty rows that LibreOffice puts below a styled table."""

    def cell(value):
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        return (
            f'<table:table-cell office:value-type="{kind}"><text:p>{value}</text:p>'
            "</table:table-cell>"
        )

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "manifest")
    )
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {spaces}/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet1">{body}{below}'
            '<table:table-row table:number-rows-repeated="1048000">'
            '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return path
