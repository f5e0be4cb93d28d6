"""The two backbones as torch modules. Both take (B, H, W, 3) RGB in 0..255 and give channels-last grids."""

from pathlib import Path

import torch
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional

IMAGENET_MEAN = (0.485, 0.456, 0.406)
IMAGENET_STD = (0.229, 0.224, 0.225)


def build_network(name: str, weights: Path) -> nn.Module:
    """The named backbone with its pretrained weights."""
    state = load_file(weights)
    network = ResNet50(state, whole=name == "resnet50") if name.startswith("resnet50") else DinoV2(state)
    return network.eval().requires_grad_(False)


def normalised(images: Tensor) -> Tensor:
    images = images.permute(0, 3, 1, 2).float()
    mean, std = (images.new_tensor(values).view(3, 1, 1) * 255 for values in (IMAGENET_MEAN, IMAGENET_STD))
    return (images - mean) / std


class ResNet50(nn.Module):
    """torchvision's ResNet-50 without pooling and head.

    Gives layers 2 and 3, and if `whole`, layer 4 (7×7×2048 at 224×224).
    """

    def __init__(self, state: dict[str, Tensor], whole: bool = True) -> None:
        from torchvision.models import resnet50

        super().__init__()
        self.net, self.whole = resnet50(), whole
        self.net.load_state_dict(state)

    def forward(self, images: Tensor) -> tuple[Tensor, ...]:
        net = self.net
        second = net.layer2(net.layer1(net.maxpool(net.relu(net.bn1(net.conv1(normalised(images)))))))
        third = net.layer3(second)
        grids = (second, third, net.layer4(third)) if self.whole else (second, third)
        return tuple(grid.permute(0, 2, 3, 1) for grid in grids)


class DinoV2(nn.Module):
    """DINOv2-small. Gives the patch tokens and the class token's attention.

    The forward pass is written out because the `transformers` package would be a larger dependency than
    all the others, and slower to import than a short run.
    """

    PATCH, WIDTH, HEADS, DEPTH = 14, 384, 6, 12

    def __init__(self, state: dict[str, Tensor]) -> None:
        super().__init__()
        self.weights = nn.ParameterDict({name.replace(".", "/"): value for name, value in state.items()})
        learned = state["embeddings.position_embeddings"]
        side = round((learned.shape[1] - 1) ** 0.5)
        square = learned[:, 1:].reshape(1, side, side, self.WIDTH).permute(0, 3, 1, 2)
        self.positions = nn.Parameter(square.contiguous())
        self.class_token = nn.Parameter(state["embeddings.cls_token"] + learned[:, :1])

    def forward(self, images: Tensor) -> tuple[Tensor, ...]:
        projection = self._pair("embeddings/patch_embeddings/projection")
        patches = functional.conv2d(normalised(images), *projection, stride=self.PATCH)
        batch, _, rows, columns = patches.shape
        positions = functional.interpolate(self.positions, (rows, columns), mode="bicubic")
        tokens = (patches + positions).flatten(2).transpose(1, 2)
        tokens = torch.cat([self.class_token.expand(batch, -1, -1), tokens], dim=1)
        for depth in range(self.DEPTH):
            tokens, query, key = self._block(tokens, f"encoder/layer/{depth}")
        attention = (query[:, :, :1] @ key[:, :, 1:].transpose(2, 3) * key.shape[-1] ** -0.5).softmax(-1)
        grids = self._norm(tokens, "layernorm")[:, 1:], attention[:, :, 0].transpose(1, 2)
        return tuple(grid.reshape(batch, rows, columns, -1) for grid in grids)

    def _block(self, tokens: Tensor, layer: str) -> tuple[Tensor, Tensor, Tensor]:
        normed = self._norm(tokens, f"{layer}/norm1")
        query, key, value = (
            self._linear(normed, f"{layer}/attention/attention/{part}")
            .reshape(tokens.shape[0], -1, self.HEADS, self.WIDTH // self.HEADS)
            .transpose(1, 2)
            for part in ("query", "key", "value")
        )
        mixed = functional.scaled_dot_product_attention(query, key, value).transpose(1, 2).flatten(2)
        mixed = self._linear(mixed, f"{layer}/attention/output/dense")
        tokens = tokens + mixed * self.weights[f"{layer}/layer_scale1/lambda1"]
        hidden = functional.gelu(self._linear(self._norm(tokens, f"{layer}/norm2"), f"{layer}/mlp/fc1"))
        change = self._linear(hidden, f"{layer}/mlp/fc2") * self.weights[f"{layer}/layer_scale2/lambda1"]
        return tokens + change, query, key

    def _pair(self, name: str) -> tuple[Tensor, Tensor]:
        return self.weights[f"{name}/weight"], self.weights[f"{name}/bias"]

    def _linear(self, tokens: Tensor, name: str) -> Tensor:
        return functional.linear(tokens, *self._pair(name))

    def _norm(self, tokens: Tensor, name: str) -> Tensor:
        return functional.layer_norm(tokens, (self.WIDTH,), *self._pair(name), eps=1e-6)
