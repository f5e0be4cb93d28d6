"""The unit of the speed benchmarks. Run as a script, it prints the seconds."""

import statistics
import subprocess
import sys
import time

PASSES = 25


def yardstick() -> float:
    """Seconds for one 224×224 frame through plain fp32 torchvision ResNet-50, in a process of its own."""
    return float(
        subprocess.run([sys.executable, __file__], capture_output=True, text=True, check=True).stdout
    )


def _measure() -> float:
    import torch
    from torchvision.models import resnet50

    network = torch.nn.Sequential(*list(resnet50().children())[:-2]).eval()  # weights do not affect the time
    frame, times = torch.rand(1, 3, 224, 224), []
    with torch.inference_mode():
        for _ in range(PASSES):
            start = time.perf_counter()
            network(frame)
            times.append(time.perf_counter() - start)
    return statistics.median(times)


if __name__ == "__main__":
    print(_measure())
