"""Colour tags: what a source's samples mean, and what ours do. Numbers are those of ITU-T H.273."""

from dataclasses import dataclass

RGB, BT709, UNSPECIFIED, BT601_PAL, BT601, BT2020 = 0, 1, 2, 5, 6, 9
LIMITED_RANGE, FULL_RANGE = 1, 2
PQ, HLG = 16, 18
HDR_TRANSFERS = {PQ, HLG}

# The shares of red and blue in luma, for the matrices that players understand and we therefore keep.
LUMA_SHARES = {
    BT709: (0.2126, 0.0722),
    BT601_PAL: (0.299, 0.114),
    BT601: (0.299, 0.114),
    BT2020: (0.2627, 0.0593),
}


@dataclass(frozen=True)
class Colour:
    """The tags of limited-range SDR YUV."""

    matrix: int = BT709
    primaries: int = BT709
    transfer: int = BT709

    def yuv_of(self, rgb: tuple[int, int, int]) -> tuple[int, int, int]:
        red, green, blue = (value / 255 for value in rgb)
        red_share, blue_share = LUMA_SHARES[self.matrix]
        luma = red_share * red + (1 - red_share - blue_share) * green + blue_share * blue
        return (
            round(16 + 219 * luma),
            round(128 + 112 * (blue - luma) / (1 - blue_share)),
            round(128 + 112 * (red - luma) / (1 - red_share)),
        )


def usual_matrix(width: int, height: int) -> int:
    """The matrix that players assume for untagged video: BT.601 up to PAL size, BT.709 above."""
    return BT709 if width >= 1280 or height > 576 else BT601
