"""Save a scene as a video and a folder of true masks."""

from pathlib import Path

import av
from PIL import Image

from .frames import render
from .scene import FPS, Scene

# Black for the background, then one colour-blind-safe colour for each fish.
PALETTE = bytes.fromhex("000000 e69f00 56b4e9 009e73 f0e442 d55e00 cc79a7")
# One encoder thread keeps the file the same whatever the number of cores.
ENCODER = {"crf": "18", "preset": "veryfast", "threads": "1"}
BT601 = 6  # FFmpeg's tag for the matrix with which PyAV converts RGB


def write(scene: Scene, video_path: str | Path, masks_folder: str | Path | None = None) -> None:
    """Write an H.264 MP4 and, if a folder is given, indexed masks `00000.png`, `00001.png`..."""
    if scene.size[0] % 2 or scene.size[1] % 2:
        raise ValueError("yuv420p video needs an even width and height")
    Path(video_path).parent.mkdir(parents=True, exist_ok=True)
    if masks_folder is not None:
        Path(masks_folder).mkdir(parents=True, exist_ok=True)
    with av.open(str(video_path), "w", format="mp4", options={"movflags": "+faststart"}) as container:
        stream = container.add_stream("libx264", rate=FPS, options=ENCODER)
        assert isinstance(stream, av.VideoStream)
        stream.width, stream.height = scene.size
        stream.pix_fmt = "yuv420p"
        stream.codec_context.colorspace = BT601
        for index, (rgb, labels) in enumerate(render(scene)):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(rgb, format="rgb24")))
            if masks_folder is not None:
                mask = Image.fromarray(labels)
                mask.putpalette(PALETTE)
                mask.save(Path(masks_folder) / f"{index:05d}.png")
        container.mux(stream.encode())
