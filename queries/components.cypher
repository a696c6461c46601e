// The islands: the components of G0, the existing lines. Each is named by its least bus id.
// $grid: the grid's name
//
// One search covers each island. That of the busiest bus, which is nearly all of a real grid, goes
// first. Any other starts at the bus whose own search meets no lesser id. Each search keeps only
// DISTINCT buses, which makes it breadth-first: using its path would enumerate every path.
MATCH (hub:Bus {grid: $grid})
WITH hub ORDER BY COUNT { (hub)-[:EXISTING]-() } DESC LIMIT 1
CALL (hub) {
  MATCH (hub) (()-[r:EXISTING WHERE r.circuits > 0]-())* (bus)
  RETURN DISTINCT bus
  UNION ALL MATCH (bus:Bus {grid: $grid}) RETURN bus
}
WITH hub, bus, count(*) = 1 AS apart
WITH hub, collect(CASE WHEN apart THEN bus END) AS rest
UNWIND [hub] + COLLECT {
  UNWIND rest AS bus
  WITH bus WHERE NOT EXISTS {
    MATCH (bus) (()-[r:EXISTING WHERE r.circuits > 0]-())+ (other)
    WITH DISTINCT bus, other
    WHERE other.id < bus.id
  }
  RETURN bus
} AS seed
MATCH (seed) (()-[r:EXISTING WHERE r.circuits > 0]-())* (bus)
WITH DISTINCT seed, bus
WITH seed, min(bus.id) AS component, count(*) AS size, collect(bus.id) AS buses
RETURN component, size, buses
ORDER BY size DESC, component
