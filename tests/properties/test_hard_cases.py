"""Cases from the long sample of test_networks.py that need something which the quick sample does not."""

from properties import test_networks
from properties.networks import Case


def test_an_event_fires_whose_threshold_the_pool_passes_between_two_steps():
    test_networks.test_so_it_does_with_a_shared_species_in_any_units_on_a_coarse_grid(Case(4, 0), "theta")
