RETURN COUNT { (:Label:Lspc {of_grid: $grid}) } + COUNT { (:Island:Lspc {of_grid: $grid}) }
