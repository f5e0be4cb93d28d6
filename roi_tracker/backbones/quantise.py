"""Most of ResNet-50 in 8-bit integers, which x86 CPUs multiply two to four times as fast as floats.

No footage calibrates it. Batch normalisation already states each channel's mean and variance, and so its
range, and the bias that rounding the weights leaves (as in Nagel et al., 2019).
"""

import math
from itertools import chain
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

    def rectified(self) -> Tensor:
        """The mean after the ReLU, for a normal spread."""
        deviation = self.variance.sqrt().clamp_min(1e-6)
        z = self.mean / deviation
        return self.mean * torch.special.ndtr(z) + deviation * torch.exp(-z * z / 2) / math.tau**0.5


class Int8Convolution(nn.Module):
    """A convolution and its normalisation. The rounding is simulated here; OpenVINO makes it real."""

    def __init__(self, convolution: nn.Conv2d, norm: Any, inputs: Spread) -> None:
        super().__init__()
        self.fused, steps = fuse_conv_bn_eval(convolution, norm), inputs.steps()[:, None, None]
        self.to_levels, exact = 1 / steps, self.fused.weight * steps
        weight_steps = exact.abs().amax((1, 2, 3), keepdim=True).clamp_min(1e-12) / 127
        rounded = _rounded(exact / weight_steps) * weight_steps
        assert self.fused.bias is not None
        self.fused.bias.data += ((exact - rounded) / steps).sum((2, 3)) @ inputs.rectified()
        self.fused.weight.data, self.weight_steps = rounded, weight_steps.flatten()
        self.zeros = torch.zeros(len(self.weight_steps), dtype=torch.int32)

    def forward(self, values: Tensor) -> Tensor:
        fused = self.fused
        levels = torch.fake_quantize_per_tensor_affine(values * self.to_levels, 1.0, 0, 0, 255)
        weight = torch.fake_quantize_per_channel_affine(
            fused.weight, self.weight_steps, self.zeros, 0, -128, 127
        )
        return nn.functional.conv2d(levels, weight, fused.bias, fused.stride, fused.padding)


def _rounded(weights: Tensor) -> Tensor:
    """Whole numbers that keep the sum of each 3×3 kernel, since neighbouring pixels are alike."""
    exact = weights.flatten(2)
    nearest = exact.round()
    lack = (exact - nearest).sum(-1, keepdim=True).round()
    ranks = (lack * (nearest - exact)).argsort(stable=True).argsort()  # the nearly halfway ones first
    return (nearest + lack.sign() * (ranks < lack.abs())).clamp(-127, 127).view_as(weights)


def quantise(resnet: Any) -> None:
    """Change torchvision's ResNet-50 in place. The first block and its output are too sensitive for it."""
    opening, *blocks = chain(resnet.layer1, resnet.layer2, resnet.layer3, resnet.layer4)
    stream = _summed(Spread.after(opening.downsample[1]), Spread.after(opening.bn3))
    for block in blocks:
        first, second, third = map(Spread.after, (block.bn1, block.bn2, block.bn3))
        shortcut = Spread.after(block.downsample[1]) if block.downsample else stream
        for number, inputs in enumerate((stream, first, second), 1):
            if number > 1 or block is not blocks[0]:
                convolution, norm = getattr(block, f"conv{number}"), getattr(block, f"bn{number}")
                setattr(block, f"conv{number}", Int8Convolution(convolution, norm, inputs))
                setattr(block, f"bn{number}", nn.Identity())
        if block.downsample:
            block.downsample = Int8Convolution(block.downsample[0], block.downsample[1], stream)
        stream = _summed(shortcut, third)


def _summed(shortcut: Spread, branch: Spread) -> Spread:
    return Spread(shortcut.mean.clamp_min(0) + branch.mean, shortcut.variance + branch.variance)
