// Each bus's mean price under a plan, the dearest first, and what its load pays.
// $grid: the grid's name
// $plan: a plan's name or number. Empty, it is the one that the query plan gives (default "")

// begin freshness
// Each element keeps, in seen and seen_ids, what it held when the bounds were computed, and the
// grid lists which properties those are. 1e300 and '' keep the place of a missing number and text.
// The lists in coalesce are those of grids that were stored without them.
// Never take properties(g), and take the series last: after one long list, Neo4j reads every later
// list ten times as slowly.
MATCH (g:Grid:Lspc {name: $grid})
WITH g, ['first_stage', 'last_stage', 'replaces', 'project'] AS texts
WITH g, {
  Grid: [g.watched_Grid, coalesce(g.texts_Grid, ['security', 'cost_basis', 'currency']),
    coalesce(g.lists_Grid, ['budget', 'carbon_price', 'block_hours'])],
  Bus: [g.watched_Bus, coalesce(g.texts_Bus, ['group']), g.lists_Bus],
  Generator: [g.watched_Generator,
    coalesce(g.texts_Generator, ['group', 'fuel', 'first_stage', 'last_stage', 'project']),
    coalesce(g.lists_Generator,
      ['co2_t_per_mwh', 'existing', 'max_new', 'build_cost', 'divisible'])],
  EXISTING: [g.watched_EXISTING, coalesce(g.texts_EXISTING, texts + 'group'), g.lists_EXISTING],
  CANDIDATE: [g.watched_CANDIDATE, coalesce(g.texts_CANDIDATE, texts + 'group'), g.lists_CANDIDATE],
  DC_LINK: [g.watched_DC_LINK, coalesce(g.texts_DC_LINK, texts), g.lists_DC_LINK],
  CANDIDATE_LINK: [g.watched_CANDIDATE_LINK, coalesce(g.texts_CANDIDATE_LINK, texts),
    g.lists_CANDIDATE_LINK],
  BOUND: [g.watched_BOUND, []]
} AS keysOf
CALL (g, keysOf) {
  RETURN g AS e, 'Grid' AS kind, [g.method] AS ids, keysOf.Grid AS keys
  UNION ALL MATCH (b:Bus {grid: $grid})
  RETURN properties(b) AS e, 'Bus' AS kind, [b.id] AS ids, keysOf.Bus AS keys
  UNION ALL MATCH (u:Generator {grid: $grid})-[:AT]->(b:Bus)
  RETURN properties(u) AS e, 'Generator' AS kind, [u.id, b.id] AS ids, keysOf.Generator AS keys
  UNION ALL MATCH (a:Bus {grid: $grid})-[r:EXISTING|CANDIDATE|DC_LINK|CANDIDATE_LINK|BOUND]->(b:Bus)
  RETURN properties(r) AS e, type(r) AS kind, [coalesce(r.id, ''), a.id, b.id] AS ids,
    keysOf[type(r)] AS keys
  UNION ALL
  UNWIND coalesce(g.watched_labels, ['Stage', 'Project', 'Scenario', 'Factors', 'Outages',
    'Interfaces', 'Storage', 'Points', 'Demand', 'Availability', 'Minimum', 'RunningCost',
    'RatingFactor', 'Inflow']) AS kind
  WITH kind, [
    g['watched_' + kind],
    coalesce(g['texts_' + kind], {Points: ['points', 'stages', 'scenarios', 'blocks']}[kind], []),
    coalesce(g['lists_' + kind], {Points: ['hours', 'durations'], Stage: ['budget']}[kind], ['mw'])
  ] AS keys
  MATCH (s:Lspc {grid: $grid}) WHERE kind IN labels(s)
// A project's relationships count as its lists requires and exclusive.
WITH *, CASE WHEN kind <> 'Project' THEN properties(s) ELSE s {.*,
  requires: reduce(list = s.requires, id IN COLLECT {
    MATCH (s)-[:REQUIRES]->(o) RETURN DISTINCT coalesce(toStringOrNull(o.id), '?') AS id ORDER BY id
  } | coalesce(list + ';', '') + id),
  exclusive: reduce(list = s.exclusive, id IN COLLECT {
    MATCH (s)-[:ONE_OF]->(o) RETURN DISTINCT coalesce(toStringOrNull(o.id), '?') AS id ORDER BY id
  } | coalesce(list + ';', '') + id)
} END AS e
  RETURN e, kind, [s.id] AS ids, keys
}
// A stamp ends with the last text, and the last list, that is there.
WITH *, coalesce(
  e.seen_ids = ids + reduce(rest = [], value IN reverse([key IN keys[1] | e[key]]) |
    CASE WHEN value IS NULL AND rest = [] THEN [] ELSE coalesce(value, '') + rest END)
  AND e.seen = [key IN keys[0] | coalesce(e[key], 1e300)]
    + reduce(rest = [], value IN reverse([key IN coalesce(keys[2], []) | e[key]]) |
      CASE WHEN value IS NULL AND rest = [] THEN [] ELSE coalesce(value, 1e300) + rest END),
  false) AS same
// The grid keeps the number of its elements, which gives a deletion away.
WITH g, count(*) AS total, count(CASE WHEN same THEN 1 END) AS unchanged
WITH g, total = unchanged AND total = coalesce(g.seen_count, 0) AS fresh
// end freshness
// begin matching
MATCH (p:Plan:Lspc {grid: $grid})
WITH g, p, fresh AND p.digest = g.digest AS same_content
// A solve may be given other settings than the grid has. Its plan then answers another question.
WITH p, same_content, same_content AND p.sigma = g.sigma
  AND coalesce(p.shed_cost, -1) = coalesce(g.shed_cost, -1)
  AND coalesce(p.security, 'none') = coalesce(g.security, 'none')
  AND (coalesce(g.security, 'none') = 'none'
    OR coalesce(p.emergency_factor, 1) = coalesce(g.emergency_factor, 1)) AS matches_grid
// end matching
WHERE $plan IN ['', p.kept_as, toString(p.number)]
WITH p, matches_grid ORDER BY same_content DESC, p.number DESC LIMIT 1
MATCH (p)-[:DETAILS]->(r:BusResult)
RETURN r.bus AS bus, r.stage AS stage, r.mean_price AS mean_price, r.load_payment AS load_payment,
  r.shed_mwh AS shed_mwh, coalesce(p.kept_as, toString(p.number)) AS plan, matches_grid
ORDER BY mean_price IS NULL, mean_price DESC, bus, stage
