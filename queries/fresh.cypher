// Whether a grid's bounds are fresh, and what is wrong with the grid or looks so.
// $grid: the grid's name

// begin freshness
// Each element keeps, in seen and seen_ids, what it held when the bounds were computed.
// 1e300 stands for a missing number.
// Never take properties(g), and take the series last: after one long list, Neo4j reads every later
// list ten times as slowly.
MATCH (g:Grid:Lspc {name: $grid})
WITH g, g {
  .watched_Grid, .watched_Bus, .watched_Generator, .watched_EXISTING, .watched_CANDIDATE,
  .watched_DC_LINK, .watched_CANDIDATE_LINK, .watched_BOUND,
  .watched_Stage, .watched_Points, .watched_Demand, .watched_Availability
} AS header
CALL (g) {
  RETURN g AS e, 'Grid' AS kind, [g.method] + coalesce(g.security, []) AS ids, [] AS series
  UNION ALL MATCH (b:Bus {grid: $grid})
  RETURN properties(b) AS e, 'Bus' AS kind, [b.id] + coalesce(b.group, []) AS ids, [] AS series
  UNION ALL MATCH (u:Generator {grid: $grid})-[:AT]->(b:Bus)
  RETURN properties(u) AS e, 'Generator' AS kind, [u.id, b.id] + coalesce(u.group, []) AS ids,
    [] AS series
  UNION ALL MATCH (a:Bus {grid: $grid})-[r:EXISTING|CANDIDATE|DC_LINK|CANDIDATE_LINK|BOUND]->(b:Bus)
  RETURN properties(r) AS e, type(r) AS kind,
    [coalesce(r.id, ''), a.id, b.id] + coalesce(r.first_stage, []) AS ids, [] AS series
  UNION ALL MATCH (s:Lspc {grid: $grid})
  UNWIND [label IN labels(s) WHERE label IN ['Stage', 'Points', 'Demand', 'Availability']] AS kind
  RETURN properties(s) AS e, kind,
    [s.id] + CASE kind WHEN 'Points' THEN s.points + coalesce(s.stages, []) ELSE [] END AS ids,
    coalesce(CASE kind WHEN 'Points' THEN s.hours WHEN 'Stage' THEN [] ELSE s.mw END, []) AS series
}
WITH g, e, kind, ids,
  [key IN header['watched_' + kind] | coalesce(e[key], 1e300)] + series AS numbers
WITH g, e, kind, coalesce(e.seen_ids = ids AND e.seen = numbers, false) AS same
// The grid keeps the number of its elements, which gives a deletion away.
WITH g, count(*) AS total, count(CASE WHEN same THEN 1 END) AS unchanged
WITH g, total = unchanged AND total = coalesce(g.seen_count, 0) AS fresh
// end freshness
RETURN g.name AS grid, fresh, g.status AS status, g.method AS method, g.revision AS revision,
  g.computed_at AS computed_at, coalesce(g.problems, []) AS problems,
  coalesce(g.warnings, []) AS warnings
