// What bears the name of a grid that has no Grid node, and how much of that lspc wrote.
CALL () {
  MATCH (e:Bus {grid: $grid}) RETURN e
  UNION ALL MATCH (e:Generator {grid: $grid}) RETURN e
}
RETURN count(e) AS nodes, count(e.seen_ids) AS ours
