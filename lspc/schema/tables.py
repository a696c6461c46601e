"""The tables of a case. The order of their columns is part of a stored plan's digest."""

from dataclasses import replace

from lspc.schema.records import Column, Need, Series, Table

#: An angle limit of this many degrees or more is no limit, as in MATPOWER.
FREE_ANGLE_DEG = 360.0
HOURS_A_YEAR = 8760
MOST_CIRCUITS = 1000
#: Points times columns, in each of the ``SERIES``.
MOST_SERIES_CELLS = 50_000_000

#: The header of the column that names an operating point.
POINT = "(operating)?point(id)?|time(stamp|step)?|date(time)?|snapshots?|hour|period"

_MW, _MONEY, _PRICE, _CURVATURE = (1, 0), (0, 1), (-1, 1), (-2, 1)

# A unit is part of a spelling, so that "Load (kW)" is never taken for MW.
_BUS = "(bus|node)(id|i|no|nr|num|number)?"
_X = "(x|brx|xij|reactance)"
_DEG = "(deg|degrees?)?"

# fmt: off

# Columns that several tables have.
_ID = Column("id", "text", "Made from the buses if empty.", "u?id|(line|branch|corridor|link)u?id")
_ENDS = (
    Column("from_bus", "text", "One of the buses.", f"from({_BUS})?|fr?bus|(bus|node)(from|0)|i",
           required=True, refers_to="buses"),
    Column("to_bus", "text", "Another of the buses.", f"to({_BUS})?|tbus|(bus|node)to|j",
           required=True, refers_to="buses"),
)
_EXISTING = Column("existing", "count", "How many are in service.",
                   "existing(circuits|lines)?|n0|nij0|n0ij|nexisting", stored_as="circuits")
_MAX_NEW = Column("max_new", "count", "How many may be built.",
                  "maxnew(circuits|lines)?|nmax|nijmax|newcircuits")
_COST = Column("cost", "number", "Of building one. A candidate needs it.",
               "(construction|investment|capital|build)?cost"
               "(k|m|thousand|million)?(us|usd|eur|gbp)?|capex",
               default=0, needs=(Need.NEW,), unit=_MONEY, speaks_of="max_new")
_FIRST_STAGE = Column("first_stage", "text",
                      "The earliest stage for a new one, or with none, when it enters service.",
                      "earlieststage", since=2, refers_to="stages", speaks_of="max_new")
_LAST_STAGE = Column("last_stage", "text",
                     "The last stage in which the existing ones serve, or with none, the new ones.",
                     since=3, refers_to="stages", speaks_of="existing")
_PROJECT = Column("project", "text",
                  "Rows with one name are built together and in full, or not at all.",
                  needs=(Need.NEW,), since=3, speaks_of="max_new")
_OF_A_PROJECT = (
    Column("replaces", "text", "The ids whose existing circuits leave service once it is built.",
           needs=(Need.NEW,), since=3, is_list=True, speaks_of="max_new"),
    _PROJECT,
)
_OF_UNITS = (
    Column("existing", "count", "How many units are in service. Limits and costs are those of one.",
           default=1, since=3),
    Column("max_new", "count", "How many units may be built.", default=0, since=3),
    Column("build_cost", "number", "Of building one unit. A candidate needs it.",
           default=0, needs=(Need.NEW,), since=3, unit=_MONEY),
    Column("divisible", "flag", "1 lets any fraction of a unit be built.",
           default=0, needs=(Need.NEW, Need.ALONE), since=3),
    _PROJECT,
)
_MAY_FAIL = Column("may_fail", "flag", "0 exempts it from the outages of a security rule.",
                   "canfail", default=1, needs=(Need.RULE,), since=2)
_GROUP = Column("group", "text", "A series or a factor may name it, to stand for its members.",
                needs=(Need.SERIES,), since=2)
_PER_MWH = Column("cost_per_mwh", "number", "It counts sigma times against investment.",
                  "(marginal|variable)?(cost|price)(usd|eur|gbp)?((per)?mwh)?|c1|cp1eurpermw",
                  default=0, needs=(Need.SIGMA,), unit=_PRICE)
_PER_HOUR = Column("cost_per_hour", "number", "A cost that does not depend on the MW.",
                   "noloadcost|c0|cp0eur", default=0, needs=(Need.SIGMA,), unit=_MONEY)
_QUADRATIC = Column("cost_quadratic", "number", "Times the square of the MW, a cost of each hour.",
                    "marginalcostquadratic|quadraticcost|c2|cp2eurpermw2",
                    default=0, needs=(Need.SIGMA,), since=2, unit=_CURVATURE)
_KV = Column("kv", "number", "Nominal voltage.", "(base|nominal|un|vn|vnom|voltage)kv|voltage|vnom",
             is_remark=True)
_STATUS = Column("status", "text", "In place of the counts: existing, candidate or out.",
                 "(br|gen|line|branch)status|state|inservice|active")
_CIRCUITS = Column("circuits", "count", "How many the row stands for.", "(n|num|numberof)circuits")

_BUSES = Table("buses", "bus|busses|nodes?|newbuses", (
    Column("bus", "text", "The id of a bus: any text or number.", f"{_BUS}|id|number",
           required=True, stored_as="id"),
    Column("demand_mw", "number", "MW taken at the bus; 0 for none.",
           "(mw)?(demand|load|pd|pload)(mw)?", required=True, unit=_MW),
    Column("name", "text", "What people call it.", "(bus|node)name", is_remark=True),
    _KV,
    Column("lon", "number", "Degrees east, for maps.", "lng|long|longitude", is_remark=True),
    Column("lat", "number", "Degrees north, for maps.", "latitude", is_remark=True),
    replace(_GROUP, meaning="Its zone in the results. A series or a factor may name it.",
            needs=(Need.ZONE,)),
), aids=(
    Column("shunt_mw", "number", "Added to the demand.", "gs|mwshuntg"),
    Column("bus_type", "text", "4 or isolated takes the bus out of service."),
), required=True, labels=("Bus",))

_GENERATORS = Table("generators", "gens?|generator|generation|units", (
    replace(_ID, spellings="(gen|generator|unit)?u?id"),
    Column("bus", "text", "One of the buses.", f"(gen)?{_BUS}", required=True, refers_to="buses"),
    Column("min_mw", "number", "The least MW.", "(pg?min|min|minimum|mingen)(mw)?",
           default=0, unit=_MW),
    Column("max_mw", "number", "The most MW.", "(pg?max|max|maximum|maxgen|capacity|pnom)(mw)?",
           required=True, unit=_MW),
    _PER_MWH,
    _PER_HOUR,
    _QUADRATIC,
    _GROUP,
    Column("fuel", "text", "A label. A factor, or running_costs, may name it.", since=3),
    replace(_FIRST_STAGE, since=3),
    replace(_LAST_STAGE, meaning="The last stage in which it serves."),
    Column("co2_t_per_mwh", "number", "The tonnes of CO2 that a MWh of its output gives off.",
           "co2(t|tonnes?)(per)?mwh", default=0, since=3),
    *_OF_UNITS,
), aids=(_STATUS,), required=True, labels=("Generator",))

_STORAGE = Table("storage", "storageunits?|batteries", (
    replace(_ID, meaning="Made from the bus if empty.", spellings="(storage|unit)?u?id", since=3),
    Column("bus", "text", "One of the buses.", _BUS, required=True, since=3, refers_to="buses"),
    Column("max_mw", "number", "The most that it gives to the grid, or takes.", "pnom|powermw",
           required=True, since=3, unit=_MW),
    Column("max_mwh", "number", "The most that it holds.", "enom|(energy|capacity)mwh",
           required=True, since=3, unit=_MW),
    Column("charge_efficiency", "number", "The share of what it takes that is stored.",
           "efficiencystore", default=1, since=3, whole=1),
    Column("discharge_efficiency", "number", "The share of what it lets out that the grid gets.",
           "efficiencydispatch", default=1, since=3, whole=1),
    Column("standing_loss", "number", "The share of its level that it loses in an hour.",
           default=0, since=3, whole=1),
    Column("max_charge_mw", "number", "The most that it takes, if that is not max_mw.",
           since=3, unit=_MW),
    Column("cyclic", "flag", "0 has it begin each block empty, and end it at any level.",
           default=1, since=3),
    replace(_PER_MWH, meaning="Of each MWh that it gives.", spellings="marginalcost", since=3),
    replace(_FIRST_STAGE, since=3),
    replace(_LAST_STAGE, meaning="The last stage in which it serves."),
    *_OF_UNITS,
), labels=("Storage",))

_CORRIDORS = Table("corridors", "corridor|branch|branches|lines?|circuits", (
    _ID,
    *_ENDS,
    replace(_EXISTING, required=True),
    replace(_MAX_NEW, required=True),
    Column("reactance_pu", "number", "Of one circuit, per unit on base_mva.", f"{_X}(pu|perunit)?",
           required=True, whole=1),
    Column("capacity_mw", "limit", "The rating of one circuit. Empty is unrated.",
           "(capacity|rat(e|ing)a?|(cont|normal|thermal)(rating|limit)|limit|fmax|fijmax|snom)"
           "(mw|mva)?", unit=_MW, is_expected=True),
    replace(_COST, is_expected=True),
    Column("tap", "number", "Off-nominal turns ratio.", "(tap|tr)?ratio",
           default=1, needs=(Need.REACTANCE,), whole=1),
    Column("shift_deg", "number", "Phase shift.", f"(phase)?shift{_DEG}", default=0),
    Column("min_angle_deg", "limit", "Empty mirrors max_angle_deg; -360 is no limit.",
           f"(minangle|angmin|anglemin){_DEG}"),
    Column("max_angle_deg", "limit", "The most that the angle at from_bus may exceed to_bus's.",
           f"(maxangle|angmax|anglemax){_DEG}"),
    _FIRST_STAGE,
    Column("emergency_mw", "limit", "The rating after an outage. Empty follows emergency_factor.",
           "emergency(rating|limit|capacity)?(mw|mva)?", needs=(Need.RULE,), since=2, unit=_MW),
    _MAY_FAIL,
    _LAST_STAGE,
    *_OF_A_PROJECT,
    replace(_GROUP, meaning="rating_factors may name it, to stand for its members.", since=3),
    Column("resistance_pu", "number", "Of one circuit. It gives an estimate of the losses.",
           "(r|brr|resistance)(pu|perunit)?", since=3, whole=1, is_remark=True),
), aids=(
    _STATUS,
    _CIRCUITS,
    Column("reactance_percent", "number", "100 times reactance_pu.", f"{_X}percent", whole=100),
    Column("reactance_ohm", "number", "At the row's kv, or that of its buses.", f"{_X}ohms?"),
    _KV,
    Column("rate_b", "limit", "A further rating.", "(rat(e|ing)b|lte(rating)?)(mw|mva)?"),
    Column("rate_c", "limit", "A further rating.", "(rat(e|ing)c|ste(rating)?)(mw|mva)?"),
    Column("replace", "number", "FlexPlan's mark on a candidate that takes the old line out."),
), required=True, labels=("EXISTING", "CANDIDATE"))

_LINKS = Table("links", "link|dc(branch|branches|lines?|links?)|hvdc", (
    _ID,
    *_ENDS,
    Column("min_mw", "number", "If negative, the most MW that are sent back from to_bus.",
           "p?min(mw)?", required=True, unit=_MW),
    Column("max_mw", "number", "The most MW that are sent from from_bus.",
           "(p?max|capacity|rating)(mw)?|mwload", required=True, unit=_MW),
    Column("loss_mw", "number", "MW drawn at to_bus, whatever the flow.", "loss0",
           default=0, unit=_MW),
    Column("loss_factor", "number", "The share of what is sent that is lost, in either direction.",
           "loss1", default=0, whole=1),
    replace(_PER_MWH, spellings=f"(?!cost(usd|eur|gbp)?$)({_PER_MWH.spellings})"),
    replace(_PER_HOUR, since=2),
    _QUADRATIC,
    replace(_EXISTING, default=1, since=2),
    replace(_MAX_NEW, default=0, since=2),
    replace(_COST, since=2),
    _FIRST_STAGE,
    _MAY_FAIL,
    _LAST_STAGE,
    *_OF_A_PROJECT,
), aids=(_STATUS,), labels=("DC_LINK", "CANDIDATE_LINK"))

_POINTS = Table("points", "operatingpoints", (
    Column("point", "text", "An hour, or hours alike: any text, or a time stamp.",
           f"{POINT}|id|name", required=True, since=2, stored_as="points"),
    Column("hours", "number", "How long it stands for: if empty, as its time stamp shows, or 1.",
           "duration|weight(ing)?", default=1, since=2, is_expected=True),
    Column("stage", "text", "The stage that it belongs to. With none, it applies to each.",
           since=2, refers_to="stages", stored_as="stages"),
    Column("scenario", "text", "The scenario that it belongs to. With none, it applies to each.",
           since=3, refers_to="scenarios", stored_as="scenarios"),
    Column("block", "text", "Storage ends the points of one block at the level it began with.",
           needs=(Need.STORAGE,), since=3, stored_as="blocks"),
    Column("duration", "number", "For how many hours storage runs in it: by its stamp, or 1.",
           needs=(Need.STORAGE,), since=3, stored_as="durations"),
), labels=("Points",), as_lists=True)

_STAGES = Table("stages", "", (
    Column("stage", "text", "A stage's name.", "id|name", required=True, since=2, stored_as="id"),
    Column("investment_weight", "number",
           "What its investment counts for. Give both weights, or the year.", since=2),
    Column("operation_weight", "number", "What a year of its operation counts for.",
           "operation(s|al)weight", since=2),
    Column("year", "number", "Its first year. The weights then follow from discount_rate.",
           "(first|start)year", since=2),
    Column("years", "number", "How long it lasts: by default until the next, and the last for one.",
           "duration", since=2),
    Column("demand_factor", "number", "Multiplies the demand of each of its points.", "loadfactor",
           default=1, since=2),
    Column("budget", "limit", "The most that may be spent on building in it, before weighting.",
           since=3),
), labels=("Stage",))

_PROJECTS = Table("projects", "", (
    Column("project", "text", "A name in the column project, or the id of a candidate with none.",
           "(project)?(id|name)", required=True, since=3, stored_as="id"),
    replace(_COST, meaning="Paid once, on top of that of its rows.", needs=(), since=3),
    Column("requires", "text", "The projects that must be in service no later than it is.",
           since=3, is_list=True),
    Column("exclusive", "text", "Of the projects that name the same set, at most one is built.",
           needs=(Need.RIVAL,), since=3, is_list=True),
    Column("committed", "text", "The stage by which it must be in service, or yes for the first.",
           since=3),
), labels=("Project",))

_SCENARIOS = Table("scenarios", "", (
    Column("scenario", "text", "The name of a future.", "id|name",
           required=True, since=3, stored_as="id"),
    Column("probability", "number", "What its running costs count for. They add up to 1.", "weight",
           required=True, needs=(Need.DIFFERENCE,), since=3, whole=1),
), labels=("Scenario",))

_FACTORS = Table("factors", "", (
    Column("series", "text", "What is multiplied: demand, availability or running_costs.",
           required=True, since=3),
    Column("factor", "number", "Rows that apply to the same thing multiply.",
           required=True, needs=(Need.BASE,), since=3, whole=1, stored_as="factors"),
    Column("target", "text", "A bus or unit, a group or a fuel. Empty means all.",
           since=3, stored_as="targets"),
    Column("stage", "text", "Empty means all.", since=3, refers_to="stages", stored_as="stages"),
    Column("scenario", "text", "Empty means all.",
           since=3, refers_to="scenarios", stored_as="scenarios"),
), labels=("Factors",), as_lists=True)

_BRANCH = Column("corridor", "text", "The id of a corridor or of a link.",
                 "(corridor|line|branch|link)(id)?", required=True, since=3, stored_as="corridors")

_OUTAGES = Table("outages", "namedoutages", (
    Column("outage", "text", "The rows with one name fail together, a circuit or link for each.",
           "(outage|contingency)?(id|name)|contingency",
           required=True, since=3, stored_as="outages"),
    replace(_BRANCH, needs=(Need.RULE,)),
), labels=("Outages",), as_lists=True)

_INTERFACES = Table("interfaces", "flowgates", (
    Column("interface", "text", "The flows of the rows with one name are added up.",
           "(interface|flowgate)?(id|name)|flowgate",
           required=True, since=3, stored_as="interfaces"),
    _BRANCH,
    Column("direction", "number", "1 counts the flow from its from_bus, and -1 that towards it.",
           "sign", default=1, since=3, stored_as="directions"),
    Column("max_mw", "number", "The most that the sum may be. It may stand on any one row.",
           "(max|maximum|limit)(mw)?", since=3, unit=_MW, is_expected=True),
    Column("min_mw", "number", "The least. Empty mirrors max_mw.", "(min|minimum)(mw)?",
           since=3, unit=_MW),
), labels=("Interfaces",), as_lists=True)

#: The series that a factor may multiply, or else their base values.
FACTORED = ("demand", "availability", "running_costs")

_SERIES = (
    Series("demand", "After point, a column of MW for each bus or group that varies.",
           "buses", "demand_mw", "Demand", may_be_negative=True),
    Series("availability", "After point, a column of MW for each unit or group that varies.",
           "generators", "max_mw", "Availability"),
    Series("minimum", "After point, the least MW of each unit or group for which that varies.",
           "generators", "min_mw", "Minimum", may_be_negative=True, since=3),
    Series("running_costs", "After point, the cost_per_mwh of each unit, group or fuel.",
           "generators", "cost_per_mwh", "RunningCost", "cost_per_mwh",
           may_be_negative=True, since=3, needs=(Need.SIGMA,)),
    Series("rating_factors", "After point, a factor on the ratings of each corridor or group.",
           "corridors", "", "RatingFactor", "factors", since=3, needs=(Need.RATING,)),
    Series("inflow", "After point, the MW that flow into one unit of each store that has any.",
           "storage", "", "Inflow", since=3, base=0),
)

#: Not part of a case: what `lspc check` is given.
PLAN = Table("plan", "", (
    replace(_ID, meaning="One of the candidates, or a project of several.", required=True),
    replace(_CIRCUITS, spellings="(new|n|num|numberof)circuits", required=True),
    Column("stage", "text", "When it enters service: by default, as early as it may."),
))

# fmt: on

_OF_A_STUDY = (_POINTS, _STAGES, _PROJECTS, _SCENARIOS, _FACTORS)
_OF_THE_GRID = (_BUSES, _GENERATORS, _CORRIDORS, _LINKS)
_LIMITS = (_OUTAGES, _INTERFACES)
TABLES = {table.name: table for table in (*_OF_THE_GRID, *_OF_A_STUDY, *_LIMITS, _STORAGE)}
SERIES = {series.name: series for series in _SERIES}
#: By name, which has one type in all the tables.
COLUMNS = {
    column.name: column
    for table in (PLAN, _STORAGE, *_LIMITS, *_OF_THE_GRID, *_OF_A_STUDY)
    for column in (*table.aids, *table.columns)
}
