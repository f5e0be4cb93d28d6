"""A convolution in 8-bit integers against the same in floats."""

import pytest
import torch
from torch import nn

from roi_tracker.backbones.quantise import Int8Convolution, Spread

CHANNELS = 64


def errors(seed, side, make_inputs):
    """Of ours, and of weights that are plainly rounded; by sample and channel."""
    torch.manual_seed(seed)
    convolution, norm = nn.Conv2d(CHANNELS, CHANNELS, side, bias=False), nn.BatchNorm2d(CHANNELS)
    convolution.weight[:, 0] *= 20  # trained weights have outliers, which make the steps coarse
    inputs = make_inputs().relu()
    exact = norm.eval()(convolution.eval()(inputs))
    ours = Int8Convolution(convolution, norm, Spread(torch.ones(CHANNELS), torch.ones(CHANNELS)))(inputs)
    step = convolution.weight.abs().amax((1, 2, 3), keepdim=True) / 127
    plain = norm(nn.functional.conv2d(inputs, (convolution.weight / step).round() * step))
    return (ours - exact).flatten(1), (plain - exact).flatten(1)


@pytest.mark.parametrize("seed", range(5))
@torch.no_grad()
def test_rounding_leaves_no_bias(seed):
    ours, plain = errors(seed, 1, lambda: 1 + torch.randn(4000, CHANNELS, 1, 1))
    assert ours.mean(0).norm() < plain.mean(0).norm() / 10


@pytest.mark.parametrize("seed", range(5))
@torch.no_grad()
def test_rounding_errors_cancel_on_a_flat_patch(seed):
    ours, plain = errors(seed, 3, lambda: 1 + torch.randn(500, CHANNELS, 1, 1).expand(-1, -1, 3, 3))
    assert ours.std(0).mean() < 0.7 * plain.std(0).mean()
