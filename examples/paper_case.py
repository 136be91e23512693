"""Solve the paper's case, and print the plan."""

import energyproc as ep

solution = ep.cases.unical().solve()

print(solution.summary(), end="\n\n")
volumes = solution.plan.to_frame()
print("MWh by cell:")
print(volumes.loc[:, volumes.any()].round(1).to_string())
