// Each bus and what leaves it, as one list of rows for each kind: that is far quicker to decode
// than a record each. An element's stamp comes along only if the element has changed since.
CALL () {
  MATCH (e:Bus {grid: $grid})
  RETURN e, 'Bus' AS kind, [e.id] AS ids, [e:Existing, e:Candidate] AS more, $grid AS grid
  UNION ALL MATCH (e:Generator {grid: $grid})-[:AT]->(b:Bus)
  RETURN e, 'Generator' AS kind, [e.id, b.id] AS ids, [] AS more, b.grid AS grid
  UNION ALL MATCH (a:Bus {grid: $grid})-[e:EXISTING|CANDIDATE|DC_LINK|BOUND]->(b:Bus)
  RETURN e, type(e) AS kind, [coalesce(e.id, ''), a.id, b.id] AS ids, [] AS more, b.grid AS grid
}
WITH e, kind, ids, more, [key IN $watched[kind] | e[key]] AS numbers
WHERE grid = $grid
WITH e, kind, ids, more, numbers,
  e.seen_ids = ids AND e.seen = [number IN numbers | coalesce(number, 1e300)] AS same
RETURN kind, collect(
  [elementId(e), CASE WHEN same THEN null ELSE [e.seen_ids, e.seen] END]
  + ids + numbers + [key IN $others[kind] | e[key]] + more
) AS rows
