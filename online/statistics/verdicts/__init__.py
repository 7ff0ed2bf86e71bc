"""From each trial's scores to who responds: the evidence, and what explains a response away."""
