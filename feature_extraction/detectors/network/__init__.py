"""A small U-Net that learns from a study's own flaws. Only `unet` and `training` import PyTorch."""
