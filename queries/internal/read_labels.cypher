MATCH (n:Lspc {of_grid: $grid}) WHERE n:Label OR n:Island
RETURN collect([elementId(n), n.digest, CASE WHEN n:Label THEN 'Label' ELSE 'Island' END, n.view, n.id])
