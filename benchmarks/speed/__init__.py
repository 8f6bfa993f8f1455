"""Speed and memory, beside GNU Radio's own blocks, liquid-dsp and NumPy."""
