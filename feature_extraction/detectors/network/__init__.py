"""A small U-Net that learns from a study's own flaws.

Only `devices`, `unet` and `training` import PyTorch.
"""
