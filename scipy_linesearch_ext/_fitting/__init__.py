"""`least_squares` and `curve_fit`: Gauss-Newton in the one loop, behind SciPy's signatures."""
