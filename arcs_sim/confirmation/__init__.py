"""An auditor's check of a recorded fit, with none of our kernels: arrays in, a verdict out."""
