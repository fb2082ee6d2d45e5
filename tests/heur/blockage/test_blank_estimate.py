from numba import typeof

import heur
from heur.blockage.search.passengers.blank import NO_ESTIMATE
from heur.blockage.search.passengers.lost_time import LostTime
from heur.blockage.search.walker import network_of


def test_a_search_with_no_price_on_lost_time_needs_no_kernel_of_its_own():
    scenario = heur.example("madrid/holding")
    assert typeof(LostTime(scenario, *network_of(scenario)).estimate) == typeof(NO_ESTIMATE)
