"""The named suites of distortions. Suites of attacks with weights are formed from their cards."""

# VideoSeal's sides, in percent: they step the area by a tenth.
_VIDEOSEAL_SIDES = (32, 45, 55, 63, 71, 77, 84, 89, 95)
_VIDEOSEAL_FACTORS = (0.1, 0.25, 0.5, 0.75, 1.25, 1.5, 1.75, 2)


def graded(family: str, *strengths: float) -> list[str]:
    return [f"{family}_{strength:g}" for strength in strengths]


SUITES: dict[str, list[str]] = {
    "paper": [
        "identity",
        "hflip",
        *graded("rotate", 5, 10, 90),
        "crop_90",
        *graded("perspective", 0.3, 0.5),
        "noise_10",
        "blur_5",
        *graded("saturation", 0.5, 1.5),
        *graded("contrast", 0.5, 1.5),
        *graded("brightness", 0.5, 1.5),
        *graded("hue", 0.1, -0.1),
        *graded("jpeg", 80, 75, 70, 60, 50, 40),
    ],
    "extra": ["blur_17", "blur_sigma_5", "resize_0.7", "median_3"],
    "web": [
        "webp_75",
        "resize_0.5+jpeg_70",
        "aspect_0.75",
        "crop_70",
        "banner_15",
        "screenshot",
        "greyscale",
        "rotate_any_white",
        "rotate_any_mirror",
        "crop_90+jpeg_60",
    ],
    "edits": ["splice_40", "erase_40"],
    "hard": [
        "camera",
        "paste",
        "story",
        "perspective_mirror_0.3",
        "elastic",
        *graded("crop", 50, 32),
        "crop_9x16",
        "thumbnail_160",
        "jpeg_15",
        "avif_30",
    ],
    # `identity` also stands for the five settings of theirs that change nothing, such as brightness 1.
    "videoseal": [
        "identity",
        "hflip",
        *graded("rotate", 5, 10, 30, 45, 90),
        *graded("resize", *(side / 100 for side in _VIDEOSEAL_SIDES)),
        *graded("crop", *_VIDEOSEAL_SIDES),
        *graded("perspective", 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8),
        *graded("brightness", *_VIDEOSEAL_FACTORS),
        *graded("contrast", *_VIDEOSEAL_FACTORS),
        *graded("hue_float", -0.4, -0.3, -0.2, -0.1, 0.1, 0.2, 0.3, 0.4, 0.5),
        "greyscale",
        *graded("jpeg", 40, 50, 60, 70, 80, 90),
        *graded("blur", 3, 5, 9, 13, 17),
        *(f"{jpeg}+crop_71+brightness_0.5" for jpeg in graded("jpeg", 40, 60, 80)),
    ],
}
