"""An exact model of the flow shop in CP-SAT, which reports its solutions and the bounds that it proves.

metaopt solve flow-shop random:n=12,m=4 --algorithm examples/exact_model.py --seconds 10
"""

from ortools.sat.python import cp_model

from metaopt import Parameter, Solver


class CpSat(Solver):
    """The assignment of jobs to positions, with the time at which each position leaves each machine."""

    parameters = {"linearization": Parameter(2, "how much of the model enters the LP", choices=(0, 1, 2))}

    def solve(self, times, run):
        machines, jobs = times.shape
        model = cp_model.CpModel()
        holds = [[model.new_bool_var("") for job in range(jobs)] for position in range(jobs)]
        for row in (*holds, *zip(*holds)):
            model.add_exactly_one(row)
        ends = {}
        for machine in range(machines):
            for position in range(jobs):
                end = ends[machine, position] = model.new_int_var(0, int(times.sum()), "")
                time = cp_model.LinearExpr.weighted_sum(holds[position], times[machine].tolist())
                model.add(end >= ends.get((machine - 1, position), 0) + time)
                model.add(end >= ends.get((machine, position - 1), 0) + time)
        model.minimize(ends[machines - 1, jobs - 1])

        class Reporter(cp_model.CpSolverSolutionCallback):
            def on_solution_callback(self):
                run.report([1 + [self.value(each) for each in row].index(1) for row in holds])

        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = run.remaining
        solver.parameters.random_seed = run.seed % 2**31
        solver.parameters.num_workers = 1
        solver.parameters.linearization_level = self.params["linearization"]
        solver.best_bound_callback = lambda bound: run.report(bound=bound)
        if solver.solve(model, Reporter()) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            run.report(bound=solver.best_objective_bound)
