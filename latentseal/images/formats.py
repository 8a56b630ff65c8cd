"""The file formats, under Pillow's names, and their suffixes."""

from pathlib import Path

from latentseal.errors import LatentSealError, suggest

WRITTEN_SUFFIXES = {
    ".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG", ".jpe": "JPEG", ".jfif": "JPEG", ".webp": "WEBP",
    ".tif": "TIFF", ".tiff": "TIFF", ".avif": "AVIF", ".bmp": "BMP", ".gif": "GIF", ".jp2": "JPEG2000",
    ".ppm": "PPM", ".heic": "HEIF", ".heif": "HEIF", ".hif": "HEIF",
}  # fmt: skip
LONGEST_SIDES = {"WEBP": 16383, "JPEG": 65500, "GIF": 65535, "AVIF": 32768, "HEIF": 32768}
READ_SUFFIXES = {*WRITTEN_SUFFIXES, ".pgm", ".pbm"}
RAW_SUFFIXES = {
    ".3fr", ".ari", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".fff", ".gpr", ".iiq", ".k25",
    ".kdc", ".mef", ".mos", ".mrw", ".nef", ".nrw", ".orf", ".pef", ".raf", ".raw", ".rw2", ".rwl", ".sr2",
    ".srf", ".srw", ".x3f",
}  # fmt: skip
UNREAD_SUFFIXES = RAW_SUFFIXES | {
    ".ai", ".apng", ".avifs", ".bpg", ".cur", ".dcm", ".dds", ".dib", ".djvu", ".dpx", ".emf", ".eps", ".exr",
    ".fit", ".fits", ".flif", ".hdp", ".hdr", ".heics", ".icns", ".ico", ".j2c", ".j2k", ".jls", ".jng",
    ".jpc", ".jpf", ".jph", ".jpm", ".jps", ".jpx", ".jxl", ".jxr", ".kra", ".mng", ".mpo", ".ora", ".pam",
    ".pcx", ".pfm", ".pict", ".pnm", ".psb", ".psd", ".qoi", ".ras", ".sgi", ".svg", ".svgz", ".tga", ".wbmp",
    ".wdp", ".wmf", ".xbm", ".xcf", ".xpm",
}  # fmt: skip


def output_format(path: Path) -> str:
    """Pillow's name for the format that `path` asks for."""
    if (suffix := path.suffix.lower()) not in WRITTEN_SUFFIXES:
        kind = f"'{suffix}' files" if suffix else "a file without a suffix"
        raise LatentSealError(f"{path}: cannot write {kind}. {suggest(suffix, WRITTEN_SUFFIXES)}")
    return WRITTEN_SUFFIXES[suffix]


def named_format(name: str) -> str:
    """Pillow's name for a format given by that name or by a suffix, in any case."""
    known = {suffix[1:]: full for suffix, full in WRITTEN_SUFFIXES.items()} | {"jpeg2000": "JPEG2000"}
    if (short := str(name).lower().removeprefix(".")) not in known:
        raise LatentSealError(f"Cannot write the format {name!r}. {suggest(short, known)}")
    return known[short]
