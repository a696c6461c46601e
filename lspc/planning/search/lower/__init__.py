"""Lower bounds: `hour` and `benders` relax the problem, and `milp` hands it to a solver."""
