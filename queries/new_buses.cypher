// The buses that no existing line reaches, with a row for each candidate that ties one in.
// $grid: the grid's name
MATCH (new:Bus {grid: $grid})
WHERE NOT EXISTS { (new)-[r:EXISTING WHERE r.circuits > 0]-(:Bus) }
OPTIONAL MATCH (new)-[c:CANDIDATE WHERE c.max_new > 0]-(other:Bus)
RETURN new.id AS bus, new.demand_mw AS demand_mw, c.id AS candidate, other.id AS tied_to,
  c.max_new AS max_new, c.cost AS cost
ORDER BY bus, candidate
