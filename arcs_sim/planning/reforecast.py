"""A log's recruitment so far, as the start of every simulated future. Arms and outcomes are never read."""

from arcs_sim.errors import InputError, suggest
from arcs_sim.log.events import PatientArrived, ScreeningFailed, SiteOpened
from arcs_sim.log.read import Log
from arcs_sim.scenario.model import Scenario
from arcs_sim.scenario.timing import RecordedArrivals, SiteArrivals
from arcs_sim.world.arrivals import History, Visit


def recruitment_so_far(log: Log, scenario: Scenario, now: int | None = None) -> History:
    """Return the site openings, screenings and arrivals up to `now`, by default the last event's time."""
    arrivals = scenario.arrivals
    if isinstance(arrivals, RecordedArrivals):
        raise InputError(
            f"{scenario.source}: arrivals.kind: recorded arrivals leave nothing to forecast. "
            "Use poisson or sites."
        )
    now = log[-1].time if now is None else now
    visits = [
        Visit(event.time, event.type, event.site)
        for event in log
        if isinstance(event, PatientArrived | ScreeningFailed | SiteOpened) and event.time <= now
    ]
    if isinstance(arrivals, SiteArrivals):
        return History(_with_openings(_renamed(visits, arrivals, log.source), arrivals, now), now)
    return History([visit._replace(site=None) for visit in visits if visit.kind != "site_opened"], now)


def _renamed(visits: list[Visit], arrivals: SiteArrivals, source: str) -> list[Visit]:
    """Match sites by name. If the scenario names none, they take its free places as they appear."""
    seen, known = list(dict.fromkeys(visit.site for visit in visits)), arrivals.site_names
    if None in seen:
        raise InputError(
            f"{source}: a patient has no site, so the sites' rates cannot be learned. "
            'Plan with arrivals.kind = "poisson".'
        )
    strangers = [str(site) for site in seen if site not in known]
    if strangers and arrivals.names:
        raise InputError(
            f"{source}: site {strangers[0]!r} is not in arrivals.names. {suggest(strangers[0], known)}"
        )
    if len(seen) > arrivals.count:
        raise InputError(
            f"{source}: it has {len(seen)} sites, and the scenario {arrivals.count}. Raise arrivals.count."
        )
    places: dict[str | None, str] = dict(
        zip(strangers, (name for name in known if name not in seen), strict=False)
    )
    return [visit._replace(site=places.get(visit.site, visit.site)) for visit in visits]


def _with_openings(visits: list[Visit], arrivals: SiteArrivals, now: int) -> list[Visit]:
    """A site has opened by its first visit. A log with no openings is taken to follow the plan."""
    planned = dict(zip(arrivals.site_names, arrivals.openings, strict=True))
    announced = {visit.site for visit in visits if visit.kind == "site_opened"}
    openings: dict[str | None, int] = (
        {} if announced else {name: time for name, time in planned.items() if time <= now}
    )
    for time, _, site in visits:
        opens = time if site in announced else min(time, planned[str(site)])
        openings[site] = min(opens, openings.get(site, opens))
    opened = [Visit(time, "site_opened", site) for site, time in openings.items()]
    return sorted(
        [*opened, *(visit for visit in visits if visit.kind != "site_opened")], key=lambda visit: visit.time
    )
