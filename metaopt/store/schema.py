"""The columns of a results folder.

DIR/runs/*.parquet         a row per run
DIR/traces/*.parquet       a row per kept improvement of a run's best solution
DIR/fronts/*.parquet       a row per point of a run's front, where there are several objectives
DIR/pictures/RUN_ID.json   a `Picture` of the best run on each instance, where the problem draws one
DIR/inputs/*.parquet       the instance files and the user's code, for replays
DIR/superseded/            runs, traces and fronts that a changed experiment or a new revision has put out of date
"""

import pyarrow as pa

FORMAT_VERSION = 2
SUPERSEDED = "superseded"
FORMAT_KEY = b"metaopt_format"
_METADATA = {FORMAT_KEY: str(FORMAT_VERSION).encode()}

RUNS = pa.schema(
    [
        ("run_id", pa.string()),
        ("problem", pa.string()),
        ("instance", pa.string()),
        ("instance_hash", pa.string()),
        ("options", pa.string()),  # JSON; those that differ from their defaults
        ("algorithm", pa.string()),  # the label, unique to one algorithm and its parameters
        ("algorithm_name", pa.string()),
        ("params", pa.string()),  # JSON; all of them
        ("seed", pa.int64()),
        ("status", pa.string()),  # ok, failed or timeout
        ("error", pa.string()),
        ("objective", pa.float64()),  # the source's units and sign; empty for a front
        ("fleet", pa.int64()),  # only where fleet size ranks before the objective
        ("feasible", pa.bool_()),
        ("violation", pa.float64()),
        ("objective_names", pa.list_(pa.string())),  # several for a front
        ("maximise", pa.list_(pa.bool_())),  # one for each of objective_names
        ("best_known", pa.float64()),
        ("best_known_fleet", pa.int64()),
        ("gap", pa.float64()),  # percent, positive when worse
        ("evaluations", pa.int64()),
        ("full_evaluations", pa.int64()),
        ("delta_evaluations", pa.int64()),
        ("seconds", pa.float64()),
        ("cpu_seconds", pa.float64()),
        ("budget_evaluations", pa.int64()),
        ("budget_seconds", pa.float64()),
        ("target", pa.float64()),
        ("target_evaluations", pa.int64()),
        ("target_seconds", pa.float64()),
        ("kernels", pa.list_(pa.string())),  # the problem's optional kernels that the run called
        ("solution", pa.string()),  # JSON
        ("details", pa.string()),  # JSON
        ("code_hash", pa.string()),  # of the user's code; empty for built-in code
        ("versions", pa.string()),  # JSON
        ("host", pa.string()),
        ("cpu", pa.string()),
        ("task_hash", pa.string()),  # of the problem's name and code, the instance and the options
        ("problem_code", pa.string()),  # the two parts of code_hash
        ("algorithm_code", pa.string()),
        ("target_fleet", pa.int64()),
        ("limit_seconds", pa.float64()),
        ("limit_memory_mb", pa.float64()),
        # Since format 2
        ("algorithm_revision", pa.int64()),
        ("problem_revision", pa.int64()),
        ("resolved_params", pa.string()),  # JSON; with what was used for each "auto"
        ("iterations", pa.int64()),
        ("best_seconds", pa.float64()),
        ("best_known_source", pa.string()),
        ("overshot", pa.bool_()),
        ("bound", pa.float64()),  # on the objective, as an outside solver has proved it
        ("few_iterations", pa.bool_()),
        ("standard_error", pa.float64()),  # of the objective, where that is estimated from replications
        ("stream", pa.string()),  # the seed of the random numbers; empty for a run made in format 1
        ("default_params", pa.string()),  # JSON; those of the release that made the run
        ("default_options", pa.string()),  # JSON; empty for a user's problem, whose code tells them
    ],
    _METADATA,
)

TRACES = pa.schema(
    [
        ("run_id", pa.string()),
        ("evaluations", pa.int64()),
        ("seconds", pa.float64()),
        ("objective", pa.float64()),
        ("fleet", pa.int64()),
        ("feasible", pa.bool_()),
    ],
    _METADATA,
)

FRONTS = pa.schema(
    [
        ("run_id", pa.string()),
        ("objectives", pa.list_(pa.float64())),  # in the order of objective_names; feasible points only
        ("solution", pa.string()),  # JSON
    ],
    _METADATA,
)

INPUTS = pa.schema([("key", pa.string()), ("content", pa.large_binary())], _METADATA)
