"""Arrivals and reforecasts, against closed forms."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats
from trials import DAY, of_type, scenario, trial

from arcs_sim import InputError
from arcs_sim.draws import Draws
from arcs_sim.planning.reforecast import recruitment_so_far
from arcs_sim.scenario.load import load_setup
from arcs_sim.world.arrivals import History, Visit, recruitment

SITES = {"kind": "sites", "count": 10, "rate": 0.5, "rate_shape": 2}


def arrival_days(setup, draws, count, history=None):
    found = recruitment(setup, draws, count, history)
    return found.times[found.eligible] / DAY


def set_up(arrivals):
    return load_setup(scenario("cr", arrivals=arrivals))


def test_regular_patient_i_arrives_at_i_over_the_rate():
    np.testing.assert_allclose(
        arrival_days(set_up({"rate": "4/week"}), Draws("1", 0), 50), np.arange(1, 51) * 7 / 4
    )


def test_periods_change_the_rate_and_may_halt_it():
    setup = set_up({"periods": [{"start": 2, "rate": 0}, {"start": 10, "rate": 2}]})
    assert arrival_days(setup, Draws("1", 0), 5).tolist() == [1, 2, 10.5, 11, 11.5]


def test_poisson_gaps_are_exponential_and_screening_thins_them():
    days = arrival_days(set_up({"kind": "poisson", "rate": 4, "screen_failure": 0.25}), Draws("1", 0), 5_000)
    assert stats.kstest(np.diff(days), stats.expon(scale=1 / 3).cdf).pvalue > 0.001


def test_the_time_to_recruit_is_beta_prime():
    """With shape a = 2, b = 4 and N = 10 sites, T/b ~ BetaPrime(120, aN): its mean is 25.263."""
    setup = set_up(SITES)
    times = np.array([arrival_days(setup, Draws("1", replicate), 120)[-1] for replicate in range(3_000)])
    assert stats.kstest(times / 4, stats.betaprime(120, 20).cdf).pvalue > 0.001
    assert times.mean() == pytest.approx(25.263, abs=3 * np.sqrt(41.071 / 3_000))


def test_sites_open_in_turn_keep_their_caps_and_log_screening_failures():
    arrivals = {
        "kind": "sites",
        "count": 3,
        "names": ["A", "B", "C"],
        "open_every": 10,
        "cap": [5, 0, 60],
        "screen_failure": 0.5,
    }
    log = trial("cr", arrivals=arrivals).log
    assert [(event.site, event.time / DAY) for event in of_type(log, "site_opened")] == [
        ("A", 0),
        ("B", 10),
        ("C", 20),
    ]
    assert Counter(event.site for event in of_type(log, "patient_arrived")) == {"A": 5, "C": 55}
    assert min(event.time for event in of_type(log, "patient_arrived") if event.site == "C") > 20 * DAY
    assert 30 < len(of_type(log, "screening_failed")) < 100


def test_a_reforecast_follows_the_gamma_posterior():
    """After 40 recruits in 10 days, the rest take (b + 10)·BetaPrime(80, aN + 40)."""
    past = [Visit(0, "site_opened", str(site + 1)) for site in range(10)] + [
        Visit(DAY, "patient_arrived", str(k % 3 + 1)) for k in range(40)
    ]
    setup, history = set_up(SITES), History(past, 10 * DAY)
    rest = np.array(
        [arrival_days(setup, Draws("1", replicate), 120, history)[-1] - 10 for replicate in range(2_000)]
    )
    assert stats.kstest(rest / 14, stats.betaprime(80, 60).cdf).pvalue > 0.001


@pytest.mark.slow
def test_90_percent_reforecast_intervals_cover_88_to_92_percent():
    """The range of 19 draws from the right law holds a twentieth with probability 0.9."""
    setup = set_up(
        SITES
        | {
            "count": 5,
            "open_every": 4,
            "cap": 25,
            "screen_failure": 0.2,
            "periods": [{"start": 15, "rate": 0.25}],
        }
    )
    covered = []
    for replicate in range(2_500):
        truth = Draws("truth", replicate)
        days = arrival_days(setup, truth, 30)
        now = round(days[9] * DAY)
        history = History(
            [visit for visit in recruitment(setup, truth, 30).visits() if visit.time <= now], now
        )
        futures = [
            arrival_days(setup, Draws(f"forecast {replicate}", run), 30, history)[-1] for run in range(19)
        ]
        covered.append(min(futures) <= days[-1] <= max(futures))
    assert 0.88 <= np.mean(covered) <= 0.92


def test_a_reforecast_reads_no_arm_or_outcome():
    one, other = (
        trial("cr", arrivals=SITES),
        trial("arcs-cov", arrivals=SITES, outcome__mean="x3", delay__mean=30),
    )
    histories = [recruitment_so_far(record.log, scenario(arrivals=SITES), 5 * DAY) for record in (one, other)]
    assert histories[0] == histories[1]
    assert (
        sum(visit.kind == "patient_arrived" for visit in histories[0].visits)
        == (one.patients["arrived_day"] <= 5).sum()
    )


def test_a_logs_sites_must_fit_the_scenarios():
    log = trial("cr", arrivals=SITES).log
    with pytest.raises(InputError, match=r"Raise arrivals\.count"):
        recruitment_so_far(log, scenario(arrivals=SITES | {"count": 3}))
    with pytest.raises(InputError, match="has no site"):
        recruitment_so_far(trial("cr").log, scenario(arrivals=SITES))


def test_recorded_dates_are_taken_in_order_from_the_first(tmp_path):
    (tmp_path / "dates.csv").write_text("when,where\n15/03/2025,B\n01/03/2025,A\n01/03/2025,A\n")
    record = trial(
        "cr",
        patients=3,
        arrivals={
            "kind": "recorded",
            "file": str(tmp_path / "dates.csv"),
            "column": "when",
            "site_column": "where",
        },
    )
    assert record.patients[["arrived_day", "site"]].to_numpy().tolist() == [[0, "A"], [0, "A"], [14, "B"]]
    assert str(record.log.opened.start) == "2025-03-01 00:00:00"


def test_compact_dates_are_never_taken_for_days(shared):
    """The trial recruited from 1988-08-28 to 1989-03-21."""
    arrivals = {"kind": "recorded", "file": str(shared / "data/cgd0.csv"), "column": "random"}
    with pytest.raises(InputError, match="date_order"):
        trial("cr", patients=128, arrivals=arrivals)
    assert (
        trial("cr", patients=128, arrivals=arrivals | {"date_order": "mdy"}).metrics["enrollment_days"] == 205
    )
