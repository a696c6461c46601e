// Each bus and what leaves it, and then the study, as one list of rows for each kind and set of
// keys: that is far quicker to decode than a record each. An element's stamp comes along only if it
// has changed since.
CALL () {
  MATCH (b:Bus {grid: $grid})
  RETURN 'Bus' AS kind, elementId(b) AS element, properties(b) AS e, [b.id] AS ids,
    [b:Existing, b:Candidate] AS labels, $grid AS grid
  UNION ALL MATCH (u:Generator {grid: $grid})-[:AT]->(b:Bus)
  RETURN 'Generator' AS kind, elementId(u) AS element, properties(u) AS e, [u.id, b.id] AS ids,
    [] AS labels, b.grid AS grid
  UNION ALL MATCH (a:Bus {grid: $grid})-[r:EXISTING|CANDIDATE|DC_LINK|CANDIDATE_LINK|BOUND]->(b:Bus)
  RETURN type(r) AS kind, elementId(r) AS element, properties(r) AS e,
    [coalesce(r.id, ''), a.id, b.id] AS ids, [] AS labels, b.grid AS grid
  UNION ALL MATCH (s:Lspc {grid: $grid})
  UNWIND [label IN labels(s) WHERE label IN $study] AS kind
// include study
  RETURN kind, elementId(s) AS element, e, [s.id] AS ids, [] AS labels, $grid AS grid
}
WITH kind, element, e, ids, labels, $stamped[kind] AS keys, keys(e) AS found
WHERE grid = $grid
// include compared
RETURN kind, found, collect(
  [element, CASE WHEN same THEN null ELSE [e.seen_ids, e.seen] END]
  + ids + [key IN $wanted[kind] WHERE key IN found | e[key]] + labels
) AS rows
