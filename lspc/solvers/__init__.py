"""Linear and integer programs, and the solvers of OR-Tools. Nothing here knows a grid."""
