"""The peers' side of each job. Runs in the peers' own environment, importing one peer a process."""

import warnings

import numpy as np
import workload as w


def andersen_gill(fleet):
    from survival import regression

    design, failed = fleet.design, np.ones(len(fleet.stop), dtype=np.int32)

    def call():
        fit = regression.coxph_fit(fleet.stop, failed, design, entry=fleet.start, cluster=fleet.device)
        return [*fit.coefficients, *np.sqrt(np.diag(fit.var))]

    return call


def nhpp(fleet):
    import pandas as pd
    from lifelines import WeibullAFTFitter

    table = pd.DataFrame(fleet.design, columns=w.COVARIATES).assign(start=fleet.start, stop=fleet.stop)

    def call():
        found = WeibullAFTFitter().fit(table, "stop", entry_col="start").params_
        shape, location = np.exp(found["rho_", "Intercept"]), found["lambda_"]
        return [shape, np.exp(location["Intercept"]), *(-shape * location[w.COVARIATES])]

    return call


def kijima(fleet):
    from surpyval.recurrent import GeneralizedRenewal

    def call():
        fit = GeneralizedRenewal.fit(fleet.stop, fleet.device, kijima="i")
        return [*fit.model.params[::-1], fit.q]

    return call


def optimum(_):
    from repyability import Repairable
    from surpyval import Weibull
    from surpyval.recurrent import GeneralizedRenewal

    model = GeneralizedRenewal.from_params([w.SCALE, w.SHAPE], w.KIJIMA_Q, kijima="i", dist=Weibull)
    unit = Repairable(model)
    unit.set_repair_and_overhaul_costs(cr=w.REPAIR_COST, co=w.PM_COST)
    return lambda: [unit.optimal_overhaul_policy(seed=seed).interval for seed in w.SEEDS]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    w.measure({job.__name__: job for job in (andersen_gill, nhpp, kijima, optimum)})
