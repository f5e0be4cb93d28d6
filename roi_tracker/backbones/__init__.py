"""The pretrained networks: their weights, the engines that run them, and their cells."""
