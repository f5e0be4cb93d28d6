"""Most of ResNet-50 in 8-bit integers, which x86 CPUs multiply two to four times as fast as floats.

No footage calibrates it. Batch normalisation already states each channel's mean and variance, and so its
range (as in Nagel et al., 2019).
"""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.utils import fuse_conv_bn_eval

REACH = 5.0  # standard deviations above its mean at which a channel is clipped
# Each channel gets a step of its own, and the weights take up the difference. Half of it is moved this
# way, as a power: with all of it, the weights become the coarse ones.
EVENING = 0.5


class Spread(NamedTuple):
    """Of each channel, before its ReLU."""

    mean: Tensor
    variance: Tensor

    @classmethod
    def after(cls, norm: Any) -> "Spread":
        return cls(norm.bias, norm.weight**2 * norm.running_var / (norm.running_var + norm.eps))

    def steps(self) -> Tensor:
        """For each channel, the value of one of its 255 levels."""
        top = (self.mean.clamp_min(0) + REACH * self.variance.sqrt()).clamp_min(1e-3)
        return top.max() * (top / top.max()) ** EVENING / 255


class Int8Convolution(nn.Module):
    """A convolution and its normalisation. The rounding is simulated here; OpenVINO makes it real."""

    def __init__(self, convolution: nn.Conv2d, norm: Any, inputs: Spread) -> None:
        super().__init__()
        self.fused, steps = fuse_conv_bn_eval(convolution, norm), inputs.steps()[:, None, None]
        self.fused.weight.data *= steps
        self.to_levels = 1 / steps
        self.weight_steps = self.fused.weight.abs().amax((1, 2, 3)).clamp_min(1e-12) / 127
        self.zeros = torch.zeros(len(self.weight_steps), dtype=torch.int32)

    def forward(self, values: Tensor) -> Tensor:
        fused = self.fused
        levels = torch.fake_quantize_per_tensor_affine(values * self.to_levels, 1.0, 0, 0, 255)
        weight = torch.fake_quantize_per_channel_affine(
            fused.weight, self.weight_steps, self.zeros, 0, -128, 127
        )
        return nn.functional.conv2d(levels, weight, fused.bias, fused.stride, fused.padding)


def quantise(resnet: Any) -> None:
    """Change torchvision's ResNet-50 in place. Layer 1 and its output are too sensitive, and stay floats."""
    stream = None
    for block in (*resnet.layer2, *resnet.layer3, *resnet.layer4):
        first, second, third = map(Spread.after, (block.bn1, block.bn2, block.bn3))
        shortcut = Spread.after(block.downsample[1]) if block.downsample else stream
        assert shortcut is not None  # a layer's first block has a projection
        for number, inputs in enumerate((stream, first, second), 1):
            if inputs is not None:
                convolution, norm = getattr(block, f"conv{number}"), getattr(block, f"bn{number}")
                setattr(block, f"conv{number}", Int8Convolution(convolution, norm, inputs))
                setattr(block, f"bn{number}", nn.Identity())
        if block.downsample and stream:
            block.downsample = Int8Convolution(block.downsample[0], block.downsample[1], stream)
        stream = Spread(shortcut.mean.clamp_min(0) + third.mean, shortcut.variance + third.variance)
