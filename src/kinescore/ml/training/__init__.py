"""From labelled recordings to an evaluated ONNX model. Start at `train.py`."""
