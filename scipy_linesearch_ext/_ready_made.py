"""The ready-made methods."""

from . import directions, searches
from ._method import Method

bfgs_wolfe = Method(directions.AdaptiveBFGS(), name="bfgs_wolfe")
lbfgs_wolfe = Method(directions.LBFGS(adaptive=True), name="lbfgs_wolfe", replaces="L-BFGS-B")
cg_wolfe = Method(directions.ShannoCG(), name="cg_wolfe", replaces="CG")
newton_cg = Method(directions.NewtonCG(adaptive=True), name="newton_cg", replaces="Newton-CG")
newton = Method(directions.Newton(), searches.FixedStep(), name="newton")
damped_newton = Method(directions.Newton(require_descent=True), name="damped_newton")
modified_newton = Method(directions.ModifiedNewton(modification="adaptive"), name="modified_newton")
# A scaled start saves calls, but leaves H so small in soft directions that rounding can hide them for good.
sr1_wolfe = Method(directions.SR1(), name="sr1_wolfe")
# Plain DFP takes thousands of steps to mend an H that is too small; scaling does that for it.
dfp_wolfe = Method(directions.DFP(initial="scaled", self_scaling=True), name="dfp_wolfe")
steepest_descent = Method(directions.SteepestDescent(), name="steepest_descent")
