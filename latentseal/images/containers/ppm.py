"""The comment lines in a PPM header."""

import re

from latentseal.images.metadata.record import Metadata, comment


def read(data: bytes, metadata: Metadata) -> None:
    numbers = 2 if data[1:2] in b"14" else 3
    if header := re.match(rb"P.(?:(?:\s|#[^\r\n]*+)*+\d++){%d}" % numbers, data):
        metadata.texts += map(comment, re.findall(rb"# ?([^\r\n]*)", header[0]))


def write(data: bytes, metadata: Metadata) -> bytes:
    lines = (b"# %s\n" % line for text in metadata.texts for line in text.value.splitlines())
    return b"".join([data[:3], *lines, memoryview(data)[3:]])
