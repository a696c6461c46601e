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
