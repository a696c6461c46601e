CALL () {
  MATCH (e:Lspc {grid: $grid}) RETURN e
  UNION MATCH (e:Lspc {of_grid: $grid}) RETURN e
}
DETACH DELETE e
