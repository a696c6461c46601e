// The islands: the components of G0, the existing lines. Each is named by its least bus id.
// $grid: the grid's name
//
// A bus leads its island if a search from it meets no lesser id. Any other bus's search stops at
// the first that it meets, so only one search covers each island. Each search keeps only DISTINCT
// buses, which makes it breadth-first: using its path would enumerate every path.
MATCH (leader:Bus {grid: $grid})
WHERE NOT EXISTS {
  MATCH (leader) (()-[r:EXISTING WHERE r.circuits > 0]-())+ (other)
  WITH DISTINCT leader, other
  WHERE other.id < leader.id
}
MATCH (leader) (()-[r:EXISTING WHERE r.circuits > 0]-())* (bus)
WITH DISTINCT leader, bus
RETURN leader.id AS component, count(*) AS size, collect(bus.id) AS buses
ORDER BY size DESC, component
