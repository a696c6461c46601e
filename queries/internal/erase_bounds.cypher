MATCH (:Bus {grid: $grid})-[r:CANDIDATE|BOUND|EXISTING]->(:Bus)
WHERE NOT r:EXISTING OR r.theta_bar IS NOT NULL
REMOVE r.theta_bar, r.big_m, r.rule, r.exact, r.theta_bar_n1, r.big_m_n1, r.outage
