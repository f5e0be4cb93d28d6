"""Write a backbone as ONNX: `python -m roi_tracker.features.convert NAME WEIGHTS TARGET`.

It runs in a process of its own, so that torch's memory is given back before tracking starts.
"""

import sys
from pathlib import Path

import torch

from roi_tracker.features.networks import build_network

ONNX_OPSET = 17  # the first with LayerNormalization


def convert(name: str, weights: Path, target: Path) -> None:
    torch.onnx.export(
        build_network(name, weights),
        (torch.zeros(1, 224, 224, 3, dtype=torch.uint8),),
        target,
        input_names=["images"],
        dynamic_axes={"images": {1: "height", 2: "width"}},
        opset_version=ONNX_OPSET,
        dynamo=False,
    )


if __name__ == "__main__":
    convert(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
