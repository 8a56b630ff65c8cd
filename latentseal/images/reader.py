"""Read a photo with all that must travel with its pixels."""

import io
from dataclasses import replace

from PIL import Image

from latentseal.images.compression import compression_of
from latentseal.images.containers import read_metadata
from latentseal.images.metadata import Metadata
from latentseal.images.metadata.pillow import from_image, same_tags, to_info
from latentseal.images.metadata.regions import follow_turn
from latentseal.images.photo import Photo
from latentseal.images.pillow_settings import strict_pillow
from latentseal.images.pixels import decode, refusing
from latentseal.images.sources import ImageSource


@strict_pillow()
def _image_metadata(image: Image.Image, data: bytes) -> Metadata:
    """Pillow holds no whole EXIF block for a TIFF or a turned AVIF, so an unedited one's file is asked."""
    if data and image.format in ("TIFF", "AVIF"):
        stored = Image.open(io.BytesIO(data), formats=[image.format])
        same_xmp = image.format == "TIFF" or image.info.get("xmp") == stored.info.get("xmp")
        if same_xmp and same_tags(image, stored):
            return read_metadata(data, image.format)
    return from_image(image)


def read_photo(source: ImageSource) -> Photo:
    """The photo with its alpha, its metadata and how it was compressed."""
    with refusing(source):
        pixels, alpha, info, deep, image, data, file, turn = decode(source)
        with strict_pillow():
            compression = replace(compression_of(image, data), deep=deep)
        metadata = read_metadata(*file) if file else _image_metadata(image, data)
        if deep:
            metadata.leave_out("the samples' further bits", "the copy has 8 bits a sample")
        size = pixels.shape[1], pixels.shape[0]
        follow_turn(metadata, turn, image.format, size)
        metadata.set_size(*size)
        return Photo(pixels, alpha, to_info(metadata.copy()) | info, metadata, compression)
