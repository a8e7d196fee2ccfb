import pytest

from metaopt import InputError
from metaopt.algorithms.registry import BUILT_IN
from metaopt.sweeps.experiment import read_experiment
from metaopt.sweeps.plan import load_instances
from metaopt.tuning.settings import read_settings, split_instances
from metaopt.tuning.space import Dimension, load_spaces


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tuning": {"trails": 5}}, "tuning: unknown key 'trails'; did you mean 'trials'"),
        ({"tuning": {"trials": 1}}, "trials must be a whole number from 2"),
        ({"tuning": {"racing": "yes"}}, "racing must be true or false"),
        ({"tuning": {"test": 0.5}}, "test must be a list of instance names"),
        ({"tuning": {"test": ["i1"]}}, "tuning.test: unknown instance.*did you mean"),
        ({"tuning": {"test": ["*"]}}, "leaves none for training"),
        ({"tuning": {"test": ["i00"], "train": ["i*"]}}, "i00 would be both"),
        ({"tuning": {"test": ["i00"], "train": ["i01"]}}, "i02 is in neither"),
        ({"tuning": {"test": ["i00"], "test_share": 0.2}}, "keep one"),
        ({"tuning": {"trials": 10_000}, "seeds": 100}, "the limit is 2,000,000"),
        ({"algorithm": {"tune": {"aims": [0, 1]}}}, r"algorithms\[1\]: unknown aim parameter.*mean 'aim'"),
        ({"algorithm": {"tune": {"aim": [0, 2]}}}, "range of 'aim' must be a number from 0 to 1"),
        ({"algorithm": {"tune": {"aim": [0.5, 0.1]}}}, "the lower first"),
        ({"algorithm": {"tune": {"idle": ["auto", 5]}}}, "two numbers"),
        ({"algorithm": {"tune": {"aim": [0.1, 0.2, 0.3]}}}, "is a range"),
        ({"algorithm": {"tune": {"aim": 0.5}}}, "put it in params"),
        ({"algorithm": {"tune": {"aim": {"lo": 0.5}}}}, "did you mean 'low'"),
        ({"algorithm": {"tune": {"aim": {"log": True}}}}, "low above 0"),
        ({"algorithm": {"tune": {"fails_above": {"low": 0}}}}, "needs both low and high"),
        ({"algorithm": {"tune": {"style": ["deap"]}}}, "did you mean 'deep'"),
        ({"algorithm": {"tune": {"style": []}}}, "takes a list of choices"),
        ({"algorithm": {"tune": {"aim": [0, 1]}, "params": {"aim": 0.5}}}, "both params and tune"),
        ({"algorithms": [{"name": "random"}]}, "nothing to tune"),
        ({"algorithms": [{"name": "sa"}, {"name": "sa"}]}, "a label of its own"),
        ({"algorithms": [{"name": "sa"}], "problem": "Both"}, "searches for one objective"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(project, change, message):
    with pytest.raises(InputError, match=message):
        project.tune(**change)
    assert not project.out.exists()


def space_of(project, algorithm):
    return load_spaces(read_experiment(project.experiment(algorithm=algorithm)), [], {})[0]


def test_the_file_fixes_and_narrows(project):
    space = space_of(
        project, {"params": {"style": "flat"}, "grid": {"aim": [0.1, 0.5]}, "tune": {"depth": [2, 4]}}
    )
    assert space.dimensions == {"aim": Dimension((0.1, 0.5)), "idle": Dimension((), 1, 1000, True, True)}
    assert space.notes == ["depth of aim is not tuned: it has no effect under the other parameters."]
    space = space_of(
        project, {"tune": {"aim": False, "style": ["deep"], "idle": {"high": 9}, "fails_above": [0, 2]}}
    )
    assert space.dimensions == {
        "style": Dimension(("deep",)),
        "depth": Dimension((), 1, 9),
        "idle": Dimension((), 1, 9, True),
        "fails_above": Dimension((), 0.0, 2.0),
    }


@pytest.mark.parametrize("name", sorted(BUILT_IN.keys() - {"random", "chain"}))
def test_every_built_in_space_starts_at_the_defaults_and_is_allowed_throughout(project, name):
    import optuna

    space = space_of(project, {"name": name})
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.enqueue_trial(space.first_trial())
    assert space.suggest(first := study.ask()) == space.default.params
    assert first.params == space.first_trial()
    for _ in range(20):
        assert space.build(params := space.suggest(study.ask())).params == params


def split_of(content):
    experiment = read_experiment({"budget": {"evaluations": 1}, "algorithms": [{"name": "sa"}]} | content)
    return split_instances(experiment, read_settings(experiment), load_instances(experiment))


def test_the_split_follows_the_seed_and_gives_each_problem_its_share(project):
    files = [str(path) for path in sorted(project.folder.glob("i*.json"))]

    def tested(seed, step=1):
        problems = [
            {"name": f"{project.folder}/bowl.py:Bowl", "instances": files[:8][::step]},
            {"name": f"{project.folder}/bowl.py:Hill", "instances": files[8:][::step]},
        ]
        split = split_of(
            {"problems": problems[::step], "seeds": [0, 2], "tuning": {"seed": seed, "test_share": 0.25}}
        )
        assert split.test_seeds == [1, 3, 4, 5, 6] and split.is_unseen
        assert [each.task.problem_name for each in split.train[:4]] == ["Bowl", "Hill"] * 2
        assert sorted(each.task.problem_name for each in split.test) == ["Bowl", "Bowl", "Hill"]
        return frozenset(each.task.instance_name for each in split.test)

    assert tested(0) == tested(0, step=-1)
    assert len({tested(seed) for seed in range(4)}) > 1


def test_one_instance_under_two_options_stays_on_one_side(project):
    both = {"name": f"{project.folder}/bowl.py:Both", "instances": f"{project.folder}/i*.json"}
    split = split_of({"problems": [both, both | {"options": {"objectives": "depth"}}]})
    assert len(split.test) == 12
    assert not {each.source for each in split.train} & {each.source for each in split.test}
