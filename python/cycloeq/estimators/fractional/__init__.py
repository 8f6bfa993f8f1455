"""Blind estimators for oversampled or multi-antenna signals, after Giannakis and Halford."""
