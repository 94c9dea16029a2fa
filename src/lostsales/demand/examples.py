"""An example spec for each family of demand, with what the family is.

They stand apart from `specs` so that `--help` can list them without importing SciPy.
"""

EXAMPLES = {
    "poisson:mean=5": "Whole units, with a variance equal to the mean.",
    "geometric:mean=5": "Whole units from 0 up, and very variable.",
    "negative_binomial:mean=5,variance=12": "More variable than Poisson. Or give r and p.",
    "two_moment:mean=4,sd=1.5": "Whole units, with any mean and standard deviation.",
    "rounded_gamma:mean=4,sd=2": "A gamma demand, rounded to the nearest unit.",
    "rounded_normal:mean=5,sd=2": "A normal demand, rounded likewise, with 0 for less than that.",
    "pmf:0.2,0.5,0.3": "The chances of a demand of 0, 1, 2 and so on.",
    "cycle:poisson:mean=2;poisson:mean=8": "A demand for each period in turn. Put it in quotes.",
    "normal:mean=100,sd=20": "Continuous. A negative draw counts as no demand.",
    "exponential:mean=4": "Continuous.",
    "gamma:mean=4,sd=2": "Continuous. Or give shape and scale.",
    "lognormal:mean=4,sd=2": "Continuous. Or give mu and sigma.",
    "weibull:shape=0.5,scale=2": "Continuous.",
    "pareto:shape=2,scale=4": "Continuous from 0 up, with a heavy tail.",
}
