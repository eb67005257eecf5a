"""What the caller knows of parameters from elsewhere: `fixed` values and `priors`."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

from mendwise.errors import Fault, json_pointer
from mendwise.models.options import FitOptions, Prior
from mendwise.models.parametric.parameters import Parameter
from mendwise.models.selection import is_term_of

T = TypeVar("T")

_WITH_PRIORS = {
    "intervals": ("wald", "the limits are the posterior's"),
    "variance": ("model", "the limits are the posterior's"),
    "selection": (None, "there are no p-values to select by"),
}
"""The one value that each of these options can have beside priors, and why."""


def for_mode(options: FitOptions, mode: str) -> FitOptions:
    """The options of one mode's fit. `shape` holds for every mode, and `shape@seal` overrides it for one."""

    def own(known: Mapping[str, T], other: Mapping[str, object]) -> dict[str, T]:
        split = {key: _name_and_mode(key, options) for key in known}
        common = {
            key: known[key] for key, (_, of) in split.items() if not of and f"{key}@{mode}" not in other
        }
        return common | {name: known[key] for key, (name, of) in split.items() if of == mode}

    fixed, priors = options.fixed, options.priors
    return replace(options, modes=None, fixed=own(fixed, priors), priors=own(priors, fixed))


def _name_and_mode(key: str, options: FitOptions) -> tuple[str, str | None]:
    listed = () if isinstance(options.modes, str | None) else options.modes
    mode = next((mode for mode in listed if key.endswith(f"@{mode}")), None)
    return key if mode is None else key.removesuffix(f"@{mode}"), mode


def known_value_faults(options: FitOptions, parameters: tuple[Parameter, ...]) -> Iterator[Fault]:
    own = {parameter.name: parameter for parameter in parameters}
    for field in ("fixed", "priors"):
        for key, value in getattr(options, field).items():
            name = _name_and_mode(key, options)[0]
            if name not in own and not any(is_term_of(c, name) for c in options.covariates or ()):
                known = ", ".join((*own, *(options.covariates or ())))
                hint = " To mean one mode, list it in `modes`." * (bool(options.modes) and "@" in key)
                detail: str | None = f"This model has no parameter {name!r}. It has {known}.{hint}"
            elif field == "fixed":
                detail = _wrong_value(own.get(name, Parameter(name)), value)
            elif key in options.fixed:
                detail = f"{name} has both a fixed value and a prior. Give one or the other."
            else:
                detail = _wrong_range(own.get(name, Parameter(name)), value)
            if detail:
                yield Fault(json_pointer(field, key), detail)


def _wrong_value(parameter: Parameter, value: float) -> str | None:
    if parameter.logged and value <= 0:
        return f"{parameter.name} must be positive."
    if not parameter.lower <= value <= parameter.upper:
        return f"{parameter.name} lies between {parameter.lower:g} and {parameter.upper:g}."
    return None


def _wrong_range(parameter: Parameter, prior: Prior) -> str | None:
    if not isinstance(prior, Prior):
        return "A prior is a `Prior(lower=..., upper=...)`."
    if not -math.inf < prior.lower < prior.upper < math.inf:
        return "A prior's `lower` and `upper` are finite, and `lower` is less. For one value, use `fixed`."
    if prior.lower <= (0 if parameter.logged else parameter.lower) or prior.upper >= parameter.upper:
        limits = "above 0 and below 1" if math.isfinite(parameter.upper) else "above 0"
        return f"The range leaves a 5% chance on each side, so for {parameter.name} it lies {limits}."
    return None


def prior_faults(options: FitOptions) -> Iterator[Fault]:
    """Options of a named model that do not go with priors."""
    for name, (only, why) in _WITH_PRIORS.items() if options.priors else ():
        if getattr(options, name) not in (None, only):
            yield Fault(f"/{name}", f"With `priors` {why}. Leave `{name}` out.")
