MATCH (:Bus {grid: $grid})-[r:CANDIDATE|BOUND]->(:Bus)
REMOVE r.theta_bar, r.big_m, r.rule, r.exact, r.theta_bar_n1, r.big_m_n1, r.outage
