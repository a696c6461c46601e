MATCH (:Bus {grid: $grid})-[r:CANDIDATE|BOUND]->(:Bus)
REMOVE r.theta_bar, r.big_m, r.rule, r.exact
