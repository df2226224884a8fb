"""SciPy's conventions in and out: options, forms of bounds, callbacks and results."""
