import pytest

from mendwise import FitOptions, InvalidInput
from mendwise.models.catalogue import check_options, with_defaults


@pytest.mark.parametrize(
    ("options", "pointer"),
    [
        ({"model": "nope"}, "/model"),
        ({"model": "nhpp", "baseline": "nonparametric"}, "/baseline"),
        ({"model": "nhpp", "pm_effect": "kijima1"}, "/pm_effect"),
        ({"model": "cox", "strata": ["site"]}, "/strata"),
        ({"model": "ag", "frailty": True}, "/frailty"),
        ({"model": "nhpp", "fixed": {"shpae": 2}}, "/fixed/shpae"),
        ({"model": "nhpp", "fixed": {"shape": 0}}, "/fixed/shape"),
        ({"model": "virtual_age", "pm_effect": "kijima1", "fixed": {"pm_q": 2}}, "/fixed/pm_q"),
        ({"model": "virtual_age", "pm_effect": "pq", "repair_effect": "kijima1"}, "/pm_effect"),
        ({"model": "nhpp", "covariates": "load"}, "/covariates"),
        ({"model": "nhpp", "modes": []}, "/modes"),
        ({"level": 95}, "/level"),
    ],
)
def test_options_that_are_wrong_whatever_the_data_are_pointed_at(options, pointer):
    with pytest.raises(InvalidInput) as refusal:
        check_options(FitOptions(**options))
    assert [fault.pointer for fault in refusal.value.faults] == [pointer]


def test_defaults_yield_to_an_empty_list():
    assert with_defaults(FitOptions(model="cox")).covariates == ("pm_count", "repair_count")
    assert with_defaults(FitOptions(model="cox", covariates=[])).covariates == []
