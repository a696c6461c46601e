CALL () {
  MATCH (e:Bus {grid: $grid}) RETURN e
  UNION ALL MATCH (e:Generator {grid: $grid}) RETURN e
  UNION ALL MATCH (e:Lspc {name: $grid}) RETURN e
}
DETACH DELETE e
