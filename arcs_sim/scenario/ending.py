"""When follow-up ends in a survival trial."""

from arcs_sim.scenario import limits
from arcs_sim.scenario.settings import Duration, PositiveDuration, Settings, added, require


class Ending(Settings):
    """The keys of `[outcome]` that a live survival trial needs too."""

    follow_up: PositiveDuration | None = added(None, description="The longest that one patient is followed.")
    events: int | None = added(
        None, ge=1, le=limits.PATIENTS, description="The reported events at which follow-up ends."
    )
    min_follow_up: Duration | None = added(
        None, description="Follow-up does not end until the last patient has had this long."
    )

    def check_timed(self, timed: bool, *others: str) -> None:
        """Raise a `SettingError` if a survival outcome's key is given for another kind."""
        for key in () if timed else (*Ending.model_fields, *others):
            unused = getattr(self, key) == type(self).model_fields[key].default
            require(unused, key, 'only a survival outcome has it. Remove it, or set kind = "survival"')

    @property
    def ending(self) -> "Ending":
        """These keys alone."""
        return Ending.model_construct(**{key: getattr(self, key) for key in Ending.model_fields})
