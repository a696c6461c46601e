// What each of several plans builds, a row for each candidate, with the shared ones first.
// $grid: the grid's name
// $plans: their names or numbers. Empty, it is the named ones if several, or else all (default [])
MATCH (p:Plan:Lspc {grid: $grid, verified: true})
WITH p ORDER BY p.number
WITH collect(p) AS kept, count(p.kept_as) AS named
WITH [p IN kept WHERE CASE
  WHEN $plans = [] THEN named < 2 OR p.kept_as IS NOT NULL
  ELSE any(which IN $plans WHERE toString(which) IN [p.kept_as, toString(p.number)])
END] AS plans
UNWIND plans AS p
MATCH (p)-[:BUILDS]->(b:Build)
WITH DISTINCT plans, b.id AS id
WITH id, plans, [p IN plans |
  reduce(sum = 0, n IN [(p)-[:BUILDS]->(b:Build {id: id}) | b.circuits] | sum + n)] AS circuits
RETURN id, NOT 0 IN circuits AS shared,
  [p IN plans | coalesce(p.kept_as, toString(p.number))] AS plans, circuits
ORDER BY shared DESC, id
