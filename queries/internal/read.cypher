// Each bus and what leaves it, as one list of rows for each kind: that is far quicker to decode
// than a record each. An element's stamp comes along only if the element has changed since.
CALL () {
  MATCH (b:Bus {grid: $grid})
  RETURN 'Bus' AS kind, elementId(b) AS element, properties(b) AS e, [b.id] AS ids,
    [b:Existing, b:Candidate] AS labels, $grid AS grid
  UNION ALL MATCH (u:Generator {grid: $grid})-[:AT]->(b:Bus)
  RETURN 'Generator' AS kind, elementId(u) AS element, properties(u) AS e, [u.id, b.id] AS ids,
    [] AS labels, b.grid AS grid
  UNION ALL MATCH (a:Bus {grid: $grid})-[r:EXISTING|CANDIDATE|DC_LINK|BOUND]->(b:Bus)
  RETURN type(r) AS kind, elementId(r) AS element, properties(r) AS e,
    [coalesce(r.id, ''), a.id, b.id] AS ids, [] AS labels, b.grid AS grid
}
WITH kind, element, e, ids, labels, [key IN $watched[kind] | e[key]] AS numbers
WHERE grid = $grid
WITH kind, element, e, ids, labels, numbers,
  e.seen_ids = ids AND e.seen = [number IN numbers | coalesce(number, 1e300)] AS same
RETURN kind, collect(
  [element, CASE WHEN same THEN null ELSE [e.seen_ids, e.seen] END]
  + ids + numbers + [key IN $others[kind] | e[key]] + labels
) AS rows
