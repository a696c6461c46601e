MATCH (b:Bus {grid: $grid, id: $id})
SET b += $values
RETURN count(*)
