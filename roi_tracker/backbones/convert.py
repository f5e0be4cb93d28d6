"""Compile a backbone for this CPU: `python -m roi_tracker.backbones.convert NAME WEIGHTS TARGET`.

It runs in a process of its own, so that torch's memory is given back before tracking starts.
"""

import io
import sys
from pathlib import Path

import torch

from roi_tracker.backbones.networks import build_network
from roi_tracker.backbones.quantise import quantise
from roi_tracker.backbones.runtime import Runtime

ONNX_OPSET = 17  # the first with LayerNormalization


def convert(name: str, weights: Path, target: Path) -> None:
    network, runtime, graph = build_network(name, weights), Runtime(name), io.BytesIO()
    if runtime.quantised:
        quantise(network.net)
    picture = torch.zeros(1, 224, 224, 3, dtype=torch.uint8)
    torch.onnx.export(
        network,
        (picture,),
        graph,  # type: ignore[arg-type]  # this exporter takes any file
        input_names=["images"],
        dynamic_axes=None if name == "resnet50" else {"images": {1: "height", 2: "width"}},
        opset_version=ONNX_OPSET,
        dynamo=False,
    )
    model = runtime.core.compile_model(runtime.core.read_model(graph.getvalue()), "CPU", runtime.options(1))
    model(picture.numpy())  # where sizes are free, a missing kernel shows only now
    target.write_bytes(model.export_model().getvalue())


if __name__ == "__main__":
    convert(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
