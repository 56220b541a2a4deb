"""Clinical measures, criteria, quality checks and ONNX inference."""
