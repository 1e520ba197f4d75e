"""From an estimate's settings to its statistic."""

from deftly.config.estimates import Estimate
from deftly.estimation.statistic import Statistic
from deftly.estimation.statistics import means
from deftly.estimation.statistics.geometric import geometric_mean
from deftly.estimation.statistics.gini import Gini
from deftly.estimation.statistics.logistic import Logistic
from deftly.estimation.statistics.quantile import Quantile
from deftly.estimation.statistics.regression import Correlation, Regression
from deftly.estimation.statistics.standardized import standardized
from deftly.schema.expression import is_condition


def statistic_for(estimate: Estimate) -> Statistic:
    """The statistic, which takes the values of `estimate.variables`."""
    subject = estimate.variables[0]
    match estimate.kind:
        case "total":
            return means.TOTAL
        case "mean" | "proportion":
            plain = means.MEAN if estimate.mean and not is_condition(subject) else means.proportion(subject)
            return standardized(plain, estimate.standardize) if estimate.standardize else plain
        case "ratio":
            return means.RATIO
        case "geometric_mean":
            return geometric_mean(subject)
        case "quantile" | "median":
            return Quantile(estimate.p)
        case "gini":
            return Gini()
        case "correlation":
            return Correlation()
        case "regression":
            return Regression(estimate.predictors, estimate.intercept)
        case "logistic":
            return Logistic(estimate.predictors, estimate.intercept, subject)
        case _:
            return means.fgt(estimate.alpha, estimate.line or "")
