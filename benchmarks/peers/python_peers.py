"""The main job in a Python peer: python_peers.py PEER FILE prints its answers as JSON."""

import json
import sys
import time

import numpy as np
import pandas as pd

COVARIATES = ["arm", *(f"x{index}" for index in range(1, 10))]

Answers = dict[str, object]


def with_survival(data: pd.DataFrame) -> Answers:
    import survival
    from survival.regression import coxph_fit

    curves = survival.survfit("Surv(time, status) ~ arm", data)
    test = survival.survdiff("Surv(time, status) ~ arm + strata(stratum)", data)
    # The array interface, which is quicker and leaner than the formula's.
    columns = data.time.to_numpy(float), data.status.to_numpy(np.int32)
    matrix = np.ascontiguousarray(data[COVARIATES], float)
    strata = data.stratum.to_numpy(np.int32)
    started = time.perf_counter()
    fit = coxph_fit(*columns, matrix, strata=strata, method="efron")
    return {
        "fit_seconds": time.perf_counter() - started,
        "coefficients": list(fit.coefficients),
        "errors": list(np.sqrt(np.diag(fit.var))),
        "logrank": [test.chisq],
        "survival": list(np.asarray(curves.surv)[np.asarray(curves.time) == 365]),
    }


def with_lifelines(data: pd.DataFrame) -> Answers:
    """Only the model, since lifelines has no stratified log-rank test."""
    from lifelines import CoxPHFitter

    started = time.perf_counter()
    fit = CoxPHFitter().fit(data, "time", "status", strata=["stratum"])
    return {
        "fit_seconds": time.perf_counter() - started,
        "coefficients": list(fit.params_[COVARIATES]),
        "errors": list(fit.standard_errors_[COVARIATES]),
    }


def with_statsmodels(data: pd.DataFrame) -> Answers:
    from statsmodels.duration.hazard_regression import PHReg
    from statsmodels.duration.survfunc import SurvfuncRight, survdiff

    curves = [SurvfuncRight(arm.time, arm.status) for _, arm in data.groupby("arm")]
    chisq, _ = survdiff(data.time, data.status, data.arm, strata=data.stratum)
    started = time.perf_counter()
    fit = PHReg(data.time, data[COVARIATES], data.status, strata=data.stratum, ties="efron").fit()
    return {
        "fit_seconds": time.perf_counter() - started,
        "coefficients": list(fit.params),
        "errors": list(fit.bse),
        "logrank": [chisq],
        "survival": [curve.surv_prob[curve.surv_times <= 365][-1] for curve in curves],
    }


if __name__ == "__main__":
    peers = {
        "survival": with_survival,
        "lifelines": with_lifelines,
        "statsmodels": with_statsmodels,
    }
    print(json.dumps(peers[sys.argv[1]](pd.read_csv(sys.argv[2]))))
