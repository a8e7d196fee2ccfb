"""PyVRP and CP-SAT on the list models of examples/lists. The models' own `cost` scores what they return."""

from typing import Any

import numpy as np

from metaopt import Solver, SolverRun


class PyVrp(Solver):
    """At its default parameters, on the routing, mixed-fleet and prize-collecting models."""

    name = "pyvrp-on-lists"
    packages = ("pyvrp",)
    _modules = ("pyvrp",)

    def solve(self, instance: Any, run: SolverRun) -> list[list[int]]:
        import pyvrp

        data, space = run.problem.data, run.problem.space
        demand, lists = data.demand[1:].astype(int).tolist(), [list(range(space.lists))]
        clients = [pyvrp.Client(k + 1, [load]) for k, load in enumerate(demand)]
        if space.optional:
            distance = travel = data.leg.astype(np.int64)
            windows = [{"tw_early": int(a), "tw_late": int(b)} for a, b in zip(data.ready, data.due)]
            prizes = np.rint(10 * run.problem.left_out).astype(int).tolist()
            visit = {"service_duration": int(data.stay), "required": False}
            clients = [
                pyvrp.Client(k + 1, [load], prize=prizes[k], **visit, **windows[k + 1])
                for k, load in enumerate(demand)
            ]
            fleet = [pyvrp.VehicleType(space.lists, [int(data.most)], **windows[0])]
        elif "CAPACITY" in instance:
            # Distances in hundredths and rates in cents: costs are 10,000 times the model's, and loads are scaled
            # so that PyVRP's range of penalties can weigh them.
            distance = np.rint(100 * data.distance).astype(np.int64)
            travel, scale = np.zeros_like(distance), 100
            rows = np.column_stack([scale * data.capacity, 1e4 * data.fixed, 100 * data.rate])
            kinds, kind_of = np.unique(np.rint(rows).astype(int), axis=0, return_inverse=True)
            lists = [np.flatnonzero(kind_of == kind).tolist() for kind in range(len(kinds))]
            clients = [pyvrp.Client(k + 1, [scale * load]) for k, load in enumerate(demand)]
            fleet = [
                pyvrp.VehicleType(len(own), [capacity], fixed_cost=fixed, unit_distance_cost=rate)
                for own, (capacity, fixed, rate) in zip(lists, kinds.tolist())
            ]
        else:
            distance = data.distance.astype(np.int64)
            travel, fleet = np.zeros_like(distance), [pyvrp.VehicleType(space.lists, [int(data.capacity)])]
        places = [pyvrp.Location(0, 0) for _ in distance]
        model = pyvrp.ProblemData(places, clients, [pyvrp.Depot(0)], fleet, [distance], [travel])
        best = pyvrp.solve(model, lambda _: not run.remaining, run.seed, False).best
        solution: list[list[int]] = [[] for _ in range(space.lists)]
        for route in best.routes():
            solution[lists[route.vehicle_type()].pop()] = [stop.idx for stop in route if not stop.is_depot()]
        return solution


class CpSat(Solver):
    """Parallel machines: a circuit for each machine, with a greedy schedule as hint and as bound."""

    name = "cp-sat"
    packages = ("ortools",)

    def solve(self, instance: Any, run: SolverRun) -> list[list[int]]:
        from ortools.sat.python import cp_model

        time, setup = np.array(instance["time"]), np.array(instance["setup"])
        machines, jobs = time.shape
        start, ends = self._greedy(time, setup)
        run.report(start)
        model, arcs = cp_model.CpModel(), []
        makespan = model.new_int_var(0, int(ends.max()), "makespan")
        skips = [[model.new_bool_var("") for _ in range(jobs)] for _ in range(machines)]
        for k in range(machines):
            # Node `jobs` is the machine at rest.
            pairs = [(i, j) for i in range(jobs + 1) for j in range(jobs + 1) if i != j or i == jobs]
            arcs.append({pair: model.new_bool_var("") for pair in pairs})
            loops = [(j, j, skip) for j, skip in enumerate(skips[k])]
            model.add_circuit([(i, j, arc) for (i, j), arc in arcs[k].items()] + loops)
            work = sum(int(time[k, j]) * (1 - skip) for j, skip in enumerate(skips[k]))
            inner = {pair: arc for pair, arc in arcs[k].items() if max(pair) < jobs}
            setups = cp_model.LinearExpr.weighted_sum([*inner.values()], [int(setup[k][p]) for p in inner])
            model.add(work + setups <= makespan)
            taken = set(zip([jobs, *start[k]], [*start[k], jobs]))
            for pair, arc in arcs[k].items():
                model.add_hint(arc, pair in taken)
            for j, skip in enumerate(skips[k]):
                model.add_hint(skip, j not in start[k])
        for j in range(jobs):
            model.add_exactly_one(~skips[k][j] for k in range(machines))
        model.add_hint(makespan, int(ends.max()))
        model.minimize(makespan)
        solver = cp_model.CpSolver()
        # Eight workers share the one core, since one worker alone has no large neighbourhood search.
        solver.parameters.num_workers, solver.parameters.random_seed = 8, run.seed
        solver.parameters.max_time_in_seconds = max(0.1, 0.97 * run.remaining)
        if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return start
        run.report(bound=solver.best_objective_bound)
        solution = []
        for own in arcs:
            following, order = dict(pair for pair, arc in own.items() if solver.value(arc)), [jobs]
            while following[order[-1]] != jobs:
                order.append(following[order[-1]])
            solution.append(order[1:])
        return solution

    @staticmethod
    def _greedy(time: np.ndarray, setup: np.ndarray) -> tuple[list[list[int]], np.ndarray]:
        """The job and the machine that end soonest, in turn."""
        lists: list[list[int]] = [[] for _ in time]
        ends, done = np.zeros(len(time)), np.zeros(time.shape[1])
        for _ in done:
            setups = np.array([setup[k, own[-1]] if own else 0 * time[k] for k, own in enumerate(lists)])
            finish = ends[:, None] + time + setups + done
            k, job = divmod(int(finish.argmin()), len(done))
            lists[k].append(job)
            ends[k], done[job] = finish[k, job], np.inf
        return lists, ends
