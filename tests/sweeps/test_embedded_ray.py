import ipaddress
import os
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from metaopt import InputError
from metaopt.sweeps.driver import sweep
from metaopt.sweeps.ray_runtime import connected, private_environment


def test_settings_built_from_an_empty_environment(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    settings = private_environment(tmp_path)
    assert Path(settings["HOME"], "ray_bootstrap_config.yaml").read_text().strip() == "{}"
    assert settings["RAY_USAGE_STATS_ENABLED"] == settings["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "0"
    assert settings["RAY_AUTH_MODE"] == "token"
    assert len(settings["RAY_AUTH_TOKEN"]) == 64
    assert settings["RAY_AUTH_TOKEN"] != private_environment(tmp_path)["RAY_AUTH_TOKEN"]
    assert os.environ == {}


def is_loopback(text):
    address = ipaddress.ip_address(text)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def test_a_sweep_on_ray_stays_private_and_leaves_nothing(study, without_ray):
    study.experiment(seeds=40)
    sweep(study.path, study.folder / "inline")
    without_ray.undo()
    environment, others, family, homes = dict(os.environ), set(psutil.Process().children()), [], set()

    def inspect(progress):
        if progress.done and not family:
            family.extend(filter(study.is_alive, set(psutil.Process().children(recursive=True)) - others))
            for process in family:
                if process.name() in ("raylet", "gcs_server"):
                    given = process.environ()
                    assert (given["RAY_AUTH_MODE"], given["RAY_USAGE_STATS_ENABLED"]) == ("token", "0")
                    assert Path(given["HOME"], "ray_bootstrap_config.yaml").exists()
                    homes.add(given["HOME"])
            runners = [each for each in family if "run_process" in " ".join(each.cmdline())]
            assert {each.nice() for each in runners} == {psutil.Process().nice()}
            ends = [
                end for each in family for link in each.net_connections() for end in (link.laddr, link.raddr)
            ]
            assert ends and all(is_loopback(end.ip) for end in ends if end)

    assert sweep(study.path, study.out, workers=2, progress=inspect).completed == 80
    assert study.content() == study.content(study.folder / "inline")
    assert dict(os.environ) == environment
    [home] = homes
    assert not Path(home).exists()
    study.wait_for(lambda: not any(map(study.is_alive, family)), 30)


@pytest.mark.slow
def test_a_client_without_the_token_is_refused(study):
    with connected(1):
        import ray

        address = ray.get_runtime_context().gcs_address
        for settings in ({"RAY_AUTH_TOKEN": "0" * 64}, {"RAY_AUTH_TOKEN": "", "RAY_AUTH_MODE": "disabled"}):
            code, output = study.finish(study.start_sweep("--address", address, environment=settings))
            assert (code, study.count()) == (2, 0)
            assert "did not accept this client" in output
        assert study.finish(study.start_sweep("--address", address))[0] == 0


@pytest.mark.slow
def test_a_script_sweeps_its_own_classes_twice_and_replays(study):
    script = (study.folder / "jobs.py").read_text() + (
        "\nimport metaopt\nfrom metaopt.sweeps.driver import sweep\n"
        "for seeds, kind in enumerate([Compiled, Threads], 1):\n"
        "    problems, algorithms = [{'name': kind, 'instances': ['a.json']}], [{'name': 'guess.py:Guess'}]\n"
        "    experiment = dict(problems=problems, algorithms=algorithms)\n"
        "    experiment.update(seeds=seeds, budget={'evaluations': 5})\n"
        "    assert sweep(experiment, 'out', workers=1).completed == seeds\n"
        "runs = metaopt.load_results('out').set_index('problem')\n"
        "assert metaopt.replay('out', runs.run_id['Compiled']).reproduced\n"
    )
    (study.folder / "script.py").write_text(script)
    many = {"OMP_NUM_THREADS": "4", "NUMBA_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "script.py"], cwd=study.folder, env=os.environ | many, check=True)
    assert list(study.runs().query("problem == 'Threads'").objective) == [1 + 1] * 2


def test_an_address_where_no_cluster_answers(study):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Ray cluster answers"):
            sweep(study.path, study.out, address=f"127.0.0.1:{reserved.getsockname()[1]}")
    with pytest.raises(InputError, match="must be HOST:PORT"):
        sweep(study.path, study.out, address="no port")
