"""Run a backbone: on OpenVINO for CPUs, on plain torch for GPUs and where OpenVINO is missing."""

import ctypes
import platform
import sys
import threading
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any, Protocol

import numpy as np

from roi_tracker.errors import ModelError
from roi_tracker.features.cache import cache_folder, converted_model
from roi_tracker.features.weights import find_weights, model_record
from roi_tracker.progress import Progress

Grids = tuple[np.ndarray, ...]  # one image's outputs, each (rows, columns, channels) float32
TORCH_BATCH = 8


class Engine(Protocol):
    name: str

    def __call__(self, images: Sequence[np.ndarray]) -> list[Grids]:
        """The backbone's outputs for RGB uint8 images of one size."""


_loaded: dict[tuple[str, str, int], Engine] = {}


def load_engine(backbone: str, device: str, threads: int, models: Path | None, progress: Progress) -> Engine:
    """The engine for `device`, loaded once in a process."""
    key = backbone, device, threads
    if key not in _loaded:
        _loaded[key] = _new_engine(backbone, device, threads, models, progress)
    return _loaded[key]


def _new_engine(backbone: str, device: str, threads: int, models: Path | None, progress: Progress) -> Engine:
    record = model_record(backbone)

    def get_weights() -> Path:
        return find_weights(record, models, show_progress=progress.listener is not None)

    def get_weights_to_convert() -> Path:
        if progress.listener:
            progress.listener("model", 0, None)
        return get_weights()

    device = best_device() if device == "auto" else device
    if device != "cpu" or find_spec("openvino") is None:
        return TorchEngine(backbone, get_weights(), device.removeprefix("torch-"), threads)
    try:
        return OpenVinoEngine(
            converted_model(record, get_weights_to_convert), backbone == "resnet50", threads
        )
    except OSError as error:
        raise ModelError(
            f"{cache_folder()}: the model cache cannot be used ({error.strerror}). "
            "Set ROI_TRACK_CACHE to a folder that you can write to."
        ) from error


def best_device() -> str:
    """Asks torch only where a GPU is likely, because importing it takes seconds."""
    if sys.platform == "darwin" and platform.machine() == "arm64":
        import torch

        return "mps" if torch.backends.mps.is_available() else "cpu"
    try:
        if ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1").cuInit(0):
            return "cpu"
    except OSError:
        return "cpu"
    import torch

    return "cuda" if torch.cuda.is_available() else "cpu"


def import_openvino() -> ModuleType:
    """OpenVINO without its model converter, whose import starts a telemetry client."""
    converter = "openvino.tools.ovc"
    loaded = sys.modules.setdefault(converter, None)  # type: ignore[arg-type]  # None makes the import fail
    try:
        import openvino
    finally:
        if loaded is None:
            del sys.modules[converter]
    return openvino


class OpenVinoEngine:
    def __init__(self, onnx: Path, fixed_size: bool, threads: int) -> None:
        openvino = import_openvino()
        core = openvino.Core()
        model = core.read_model(onnx)
        if fixed_size:
            model.reshape([1, 224, 224, 3])
        # OpenVINO lists BF16 only where the CPU has instructions for it; emulated, it is slower than f32.
        precision = "bf16" if "BF16" in core.get_property("CPU", "OPTIMIZATION_CAPABILITIES") else "f32"
        options = {
            "INFERENCE_PRECISION_HINT": precision,
            "INFERENCE_NUM_THREADS": threads,
            "NUM_STREAMS": threads,  # an image on each core is quicker than all cores on one image
            "ENABLE_CPU_PINNING": False,
        }
        self.name = f"openvino-{precision}"
        self._queue = openvino.AsyncInferQueue(core.compile_model(model, "CPU", options), threads)
        self._queue.set_callback(self._collect)
        self._turn = threading.Lock()

    def __call__(self, images: Sequence[np.ndarray]) -> list[Grids]:
        outputs: list[Grids] = [()] * len(images)
        with self._turn:
            try:
                for number, image in enumerate(images):
                    self._queue.start_async(np.ascontiguousarray(image)[None], (outputs, number))
            finally:
                self._queue.wait_all()
        return outputs

    @staticmethod
    def _collect(request: Any, place: tuple[list[Grids], int]) -> None:
        place[0][place[1]] = tuple(tensor.data[0].copy() for tensor in request.output_tensors)


class TorchEngine:
    def __init__(self, backbone: str, weights: Path, device: str, threads: int) -> None:
        import torch

        from roi_tracker.features.networks import build_network

        torch.set_num_threads(threads)
        self.name = f"torch-{device}"
        self._device = device
        try:
            self._network: Any = build_network(backbone, weights).to(device)
        except (RuntimeError, AssertionError) as error:
            cause = str(error).splitlines()[0].split(". ")[0]
            raise ModelError(
                f"--device {device}: torch cannot use it ({cause}). Try --device cpu."
            ) from error

    def __call__(self, images: Sequence[np.ndarray]) -> list[Grids]:
        import torch

        outputs: list[Grids] = []
        for start in range(0, len(images), TORCH_BATCH):
            batch = torch.from_numpy(np.stack(images[start : start + TORCH_BATCH])).to(self._device)
            with torch.inference_mode():
                outputs += zip(
                    *(grid.contiguous().cpu().numpy() for grid in self._network(batch)), strict=True
                )
        return outputs
