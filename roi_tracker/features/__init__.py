"""What is measured in a frame: backbone features, and the motion cues beside them."""
