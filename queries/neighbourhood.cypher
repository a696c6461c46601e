// A bus's neighbours, with a row for each line, candidate or DC link that reaches it.
// $grid: the grid's name
// $bus: the bus's id
MATCH (b:Bus {grid: $grid, id: $bus})-[r:EXISTING|CANDIDATE|DC_LINK|CANDIDATE_LINK]-(other:Bus)
USING INDEX b:Bus(grid, id)
RETURN other.id AS neighbour, type(r) AS kind, r.id AS id,
  coalesce(r.circuits, r.max_new) AS circuits, r.reactance_pu AS reactance_pu,
  r.capacity_mw AS capacity_mw, r.cost AS cost
ORDER BY neighbour, kind DESC, id
