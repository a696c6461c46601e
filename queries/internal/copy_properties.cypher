// Users' own properties, from the elements of one grid to their twins in another.
CALL () {
  MATCH (old:Bus {grid: $source})
  MATCH (new:Bus {grid: $grid, id: old.id})
  RETURN 'Bus' AS kind, old, new
  UNION ALL MATCH (old:Generator {grid: $source})-[:AT]->(b:Bus)
  MATCH (new:Generator {id: old.id})-[:AT]->(:Bus {grid: $grid, id: b.id})
  RETURN 'Generator' AS kind, old, new
  UNION ALL MATCH (a:Bus {grid: $source})-[old:EXISTING|CANDIDATE|DC_LINK|CANDIDATE_LINK]->(:Bus)
  MATCH (:Bus {grid: $grid, id: a.id})-[new {id: old.id}]->(:Bus) WHERE type(new) = type(old)
  RETURN type(old) AS kind, old, new
}
UNWIND [key IN keys(old) WHERE NOT key IN $ours[kind]] AS key
SET new[key] = old[key]
