// include freshness
// include matching
RETURN p.number AS number, p.kept_as AS name, p.solved_at AS solved_at, p.status AS status,
  p.objective AS objective, p.gap AS gap, matches_grid
ORDER BY number
