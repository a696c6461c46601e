UNWIND $rows AS row
CREATE (n:Lspc:$(row[0]) {of_grid: $grid})
SET n += row[1]
