"""A block is freed as it ends, without waiting for the collector, which counts objects and not bytes."""

import gc

import pytest

import bayes_ss as ss
from bayes_ss.inference.likelihood.maximum import Maximum

SIDES = {"strength": {"shape": 3, "scale": 2}, "stress": {"shape": 2, "scale": 1}}


@pytest.mark.parametrize(
    "settings",
    [
        SIDES | {"methods": ["wald", "default", "boot-t"], "resamples": 99},
        SIDES | {"fit_family": ["weibull", "normal"]},
        {"params": SIDES["strength"], "of": "B10"},
        {"params": SIDES["strength"], "of": "B10", "batches": 4, "batch_share": 0.2},
    ],
)
def test_a_study_leaves_no_block_to_the_collector(settings):
    gc.collect()
    gc.disable()
    try:
        ss.study(family="weibull", n=12, replicates=7, seed=1, workers=1, **settings)
        assert not [x for x in gc.get_objects() if type(x) is Maximum and len(x.which) == 7]
    finally:
        gc.enable()
