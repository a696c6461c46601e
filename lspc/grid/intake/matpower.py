"""What MATPOWER's columns mean, whether they come in a case file or in a table."""

import pandas as pd

from lspc.grid.intake.record import Intake
from lspc.schema import FREE_ANGLE_DEG

#: The type of a bus that is out of service.
ISOLATED = 4
_UNRATED_MW = 1e10


def rating(rate_a: pd.Series) -> pd.Series:
    """0 is no limit, and neither is anything from 10¹⁰ on."""
    return rate_a.where((rate_a != 0) & (rate_a < _UNRATED_MW))


def angle_limits(angmin: pd.Series, angmax: pd.Series) -> dict[str, pd.Series]:
    """Both 0 is no limit."""
    is_free = (angmin == 0) & (angmax == 0)
    return {
        "min_angle_deg": angmin.mask(is_free, -FREE_ANGLE_DEG),
        "max_angle_deg": angmax.mask(is_free, FREE_ANGLE_DEG),
    }


def offered(in_service: pd.Series, intake: Intake) -> pd.Series:
    """Which candidates may be built. If none is in service, that only means "not yet"."""
    if in_service.any() or not len(in_service):
        return in_service
    intake.notes.append("no candidate is in service, which was taken to mean not built yet")
    return ~in_service


def refuse_replacements(candidates: pd.DataFrame, intake: Intake) -> None:
    """FlexPlan's ``replace`` takes the old line out when the new one is built."""
    if "replace" in candidates:
        message = (
            "would replace an existing line, which is not in the model: set replace to 0 to "
            "build beside that line, or remove the line to plan without it"
        )
        intake.refuse(candidates[candidates["replace"].fillna(0) != 0], "replace", message)
