"""Sequential quadratic programming: the loop, the subproblem, the merit function and the check."""
