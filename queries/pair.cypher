// The bound between two buses, in radians. It is null unless it is fresh.
// $grid: the grid's name
// $from_bus: one bus's id
// $to_bus: the other's
//
// After lspc bounds --any-pair it answers for any two. Otherwise no row means that nobody has
// asked lspc for this pair, which it then keeps as a BOUND.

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
MATCH (a:Bus {grid: $grid, id: $from_bus}), (b:Bus {grid: $grid, id: $to_bus})
WITH g, fresh, 0 AS at, a, b
// begin between
// From rows of g, fresh, at, a and b. A BOUND answers if there is one, and otherwise the labels do.
// Lengths are in picoradians, and 1e300 stands for infinity.
WITH at, a.id AS from_bus, b.id AS to_bus, g.labels_views AS views, fresh,
  coalesce(g.labels_revision = g.revision, false) AS are_current,
  head([(a)-[p:BOUND]-(b) | p]) AS kept
WHERE kept IS NOT NULL OR views IS NOT NULL
WITH *, fresh AND (kept IS NOT NULL OR are_current) AS is_fresh
CALL (from_bus, to_bus, views, kept, is_fresh) {
  UNWIND CASE WHEN is_fresh AND kept IS NULL THEN range(0, size(views) - 1) END AS view
  OPTIONAL MATCH (x:Label {of_grid: $grid, view: view, id: from_bus})
  OPTIONAL MATCH (y:Label {of_grid: $grid, view: view, id: to_bus})
  // Each way is a length by ties, a rule, and the legs that lie within an island.
  UNWIND CASE WHEN x.island = y.island THEN [[0, 0, [[from_bus, to_bus]]]] ELSE COLLECT {
    OPTIONAL MATCH (i:Island {of_grid: $grid, view: view, id: x.island})
    OPTIONAL MATCH (j:Island {of_grid: $grid, view: view, id: y.island})
    WITH properties(i) AS i, properties(j) AS j
    WITH i, j, head([id IN j.chain WHERE id = i.id OR id IN i.islands]) AS meeting
    WITH i, j, meeting, [side IN [[i, from_bus], [j, to_bus]] | CASE
      WHEN side[0].id = meeting THEN [[side[1], side[1], 0, 0]]
      ELSE [n IN range(0, coalesce(size(side[0].islands), 0) - 1) WHERE side[0].islands[n] = meeting |
        [side[0].exits[n], side[0].entries[n], side[0].lengths[n], side[0].rules[n]]]
    END] AS sides
    UNWIND CASE WHEN i IS NULL OR j IS NULL THEN [[0, 0, 1e300, 0]] ELSE sides[0] END AS p
    UNWIND CASE WHEN i IS NULL OR j IS NULL THEN [[0, 0, 1e300, 0]] ELSE sides[1] END AS q
    RETURN [p[2] + q[2], CASE WHEN p[3] > q[3] THEN p[3] ELSE q[3] END,
      [[from_bus, p[0]], [p[1], q[1]], [q[0], to_bus]]]
  } END AS way
  CALL (view, way) {
    UNWIND [leg IN way[2] WHERE leg[0] <> leg[1]] AS leg
    OPTIONAL MATCH (u:Label {of_grid: $grid, view: view, id: leg[0]})
    OPTIONAL MATCH (v:Label {of_grid: $grid, view: view, id: leg[1]})
    WITH coalesce(u.hubs, []) AS uh, u.distances AS ud, coalesce(v.hubs, []) AS vh, v.distances AS vd
    // The hubs that both have come in the same order in each.
    WITH [n IN range(0, size(uh) - 1) WHERE uh[n] IN vh | ud[n]] AS there,
      [n IN range(0, size(vh) - 1) WHERE vh[n] IN uh | vd[n]] AS back
    RETURN sum(reduce(least = 1e300, n IN range(0, size(there) - 1) |
      CASE WHEN there[n] + back[n] < least THEN there[n] + back[n] ELSE least END)) AS within
  }
  WITH way[0] + within AS ticks, CASE WHEN views[view] THEN way[1] ELSE 3 END AS rule, view
  WITH max([ticks, toInteger(rule < 3), -view, rule]) AS worst
  RETURN CASE
    WHEN worst IS NULL THEN {rule: 'unlinked', exact: false}
    WHEN worst[0] >= 1e300 THEN {rule: 'unbounded', exact: false}
    ELSE {theta_bar: worst[0] / 1e12, exact: worst[3] < 3,
      rule: ['shortest_path', 'bridge', 'longest_connection', 'work_limit'][worst[3]]}
  END AS joined
}
WITH at, from_bus, to_bus, is_fresh, CASE WHEN is_fresh THEN coalesce(properties(kept), joined) END AS p
ORDER BY at
RETURN from_bus, to_bus, p.theta_bar AS theta_bar, p.rule AS rule, p.exact AS exact,
  is_fresh AS fresh, p.theta_bar_n1 AS theta_bar_n1, p.outage AS outage
// end between
