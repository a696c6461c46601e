CREATE (:Problem:Lspc {grid: $grid, digest: $digest, content: $content})
