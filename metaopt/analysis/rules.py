"""How runs are ranked and tested, as every report tells it."""

from .indicators import REFERENCE

RULES = (
    "Runs on an instance are put in order: feasible runs by fleet size where that comes first, then by "
    "objective in the problem's own direction; infeasible runs by violation; failed runs last. No run is "
    "dropped. Of two algorithms, the better on an instance is the one with the better mean. If "
    "either has a run that is not feasible, or their fleet sizes differ, means would mislead, and the better "
    "is the one whose runs come earlier in that order more often (A12 above 0.5). An algorithm's rank on an "
    "instance is one plus the number of algorithms better than it, with ties counting half. Objectives are "
    "never averaged across instances.",
    "Over several instances, the instance is the unit. Friedman's test, with the correction for ties, comes "
    "first where there are three or more algorithms; then each pair meets in Wilcoxon's signed-rank test, "
    "with Holm's correction (Demšar 2006; Benavoli, Corani and Mangili 2016). The paired value is the "
    "difference of the two means as a share of the larger magnitude, or 2 A12 - 1 where means would mislead. "
    "Where one mean is half the other or less, shares depend on where zero lies, so the plain differences must "
    "pass the test too. Zeros are dropped, and p-values are exact for up to 50 differences.",
    "Where the instances are too few for that, the runs are compared within each instance, by the rank-sum test "
    "of van Elteren (1960), or of Mann and Whitney on a single one. The verdict then holds for these instances "
    "alone. An algorithm that ranks ahead but more often finds no solution is not called the better.",
    "A12 (Vargha and Delaney 2000) is computed within each instance and averaged. Intervals are Wilson's for "
    "A12 and Student's for the lead: of 95 %, and for an open pair as wide as Holm's correction asks. "
    "They are of means "
    "and the tests of ranks: where the two disagree, an interval is widened to hold no difference, or left out. "
    "Each table of pairs is corrected on its own, so among many problems a chance finding grows likelier. "
    "That two algorithms cannot be told apart does not show that they are equal: that takes a tolerance.",
)
FRONT_RULES = (
    "A front is ranked by its hypervolume, and again by IGD+ (Ishibuchi et al. 2015), both computed with "
    "moocore. All algorithms on an instance share one normalisation, from the best to the worst value in "
    f"any front, and one reference point, {REFERENCE} in each normalised objective. IGD+ is measured to "
    "the non-dominated points of all runs together. Both therefore depend on which runs are compared."
)
