"""Line-search optimizers that plug into :func:`scipy.optimize.minimize`."""
