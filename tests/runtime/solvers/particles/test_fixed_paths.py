import json

import numpy as np
import pytest

from burstgen.runtime import BurstgenError
from support.molecules import DRIVEN, GENE, assert_moments, gene_moments, simulate

START = {"M": 1000, "P": 10_000, "make": 1000, "translate": 2}


def gene(cells, values=(), **options):
    return simulate(GENE, "cle_fixed", cells, set=START | dict(values), **options)


@pytest.mark.parametrize("step", [0.25, 3.0], ids=["short steps", "halved steps"])
def test_gene_expression_has_its_means_and_variances_on_the_grid_and_off_it(step):
    times = [0.07, 0.5, 0.61, 2, 6]
    run = gene(2000, times=times, step=step)
    for name, mean, variance in zip("MP", *gene_moments(times, 1000, 2, start=(1000, 10_000)), strict=True):
        assert_moments(run[name], mean, variance)


def test_a_cell_keeps_its_path_where_other_outputs_or_constants_change_its_steps():
    def noise(decay, times):
        run = gene(50, {"decay": decay, "make": 1000 * decay}, times=times, step=1)
        return run.M.sel(time=8).values - 1000, json.loads(run.attrs["counts"])["steps"]

    first, steps = noise(1.19, [8])
    for other, more in (noise(1.21, [8]), noise(1.19, [0.1, 3.3, 8])):
        assert more > steps and np.corrcoef(first, other)[0, 1] > 0.98


def test_the_noise_is_in_proportion_and_the_cost_the_same_at_any_number_of_molecules():
    few, many = (gene(20, times=[5], step=0.5, molecules_per_unit=count) for count in (1e2, 1e10))
    np.testing.assert_allclose(few.M - 1000, 1e4 * (many.M - 1000), atol=0.05)
    assert few.M.std() > 2 and few.attrs["counts"] == many.attrs["counts"]


def test_a_pulse_far_narrower_than_the_step_is_not_missed():
    run = simulate(DRIVEN, "cle_fixed", 1, times=[4], step=1, molecules_per_unit=1e9)
    assert run.Pulse.item() == pytest.approx(2 * np.sqrt(np.pi), rel=1e-3)


@pytest.mark.filterwarnings("ignore:.*ran out of a species", "ignore:.*turned over faster")
def test_a_saturated_law_uses_a_species_up_at_the_right_time():
    text = GENE.replace("M ->, mass_action: decay", "M ->, rate: M / (M + 1e-3)")
    values = {"M": 0.7, "translate": 1, "dilute": 0}
    run = simulate(text, "cle_fixed", 1, times=[2], step=1, set=values, molecules_per_unit=1e12)
    assert run.P.item() == pytest.approx(0.7**2 / 2 + 0.7e-3, rel=1e-3)


def test_an_event_fires_at_its_threshold_and_not_at_the_end_of_a_step():
    text = GENE + "events:\n  note: {when: M > 500, set: {P: time, dilute: 0}}"
    run = simulate(text, "cle_fixed", 1, times=[2], step=0.1, set={"make": 1000}, molecules_per_unit=1e8)
    assert run.P.item() == pytest.approx(np.log(2), rel=3e-3)


@pytest.mark.filterwarnings("ignore:.*ran out of a species")
def test_the_leaps_are_halved_eight_times_at_most_and_then_it_warns():
    with pytest.warns(match="turned over faster"):
        run = gene(1, {"decay": 400, "make": 4e5}, times=[4], step=1)
    assert json.loads(run.attrs["counts"])["steps"] == 4 * 256


@pytest.mark.parametrize("options", [{}, {"step": 1, "rtol": 0.01}, {"step": 1e-10}])
def test_it_needs_a_step_that_time_can_resolve_and_no_tolerance(options):
    with pytest.raises(BurstgenError, match=r"cle_fixed (needs a step|cannot go beyond)"):
        gene(1, times=[1], **options)
