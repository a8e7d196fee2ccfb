"""Clusters of real Ray nodes, all on loopback."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from importlib import resources
from pathlib import Path

import jsonschema
import psutil
import pytest
import yaml

from metaopt import status
from metaopt.sweeps.ray_runtime import private_environment

CLUSTER = Path(__file__).parents[2] / "cluster"
PROGRAMS = Path(sys.executable).parent
PENDING = """
import sys, ray
ray.init(sys.argv[1], logging_level="ERROR")
print("pending:", sum(actor["State"] == "PENDING_CREATION" for actor in ray._private.state.actors().values()))
"""

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs all of 127.0.0.0/8 on loopback")


class Cluster:
    def __init__(self, home, study):
        self.home, self.study, self.nodes = home, study, []
        with socket.create_server(("127.0.0.2", 0)) as free:
            self.port = free.getsockname()[1]
        self.address = f"127.0.0.2:{self.port}"
        self.settings = private_environment(home) | {"RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/"}
        self.client = {name: self.settings[name] for name in ("RAY_AUTH_MODE", "RAY_AUTH_TOKEN")}

    def add_node(self, cpus, **settings):
        number, log = len(self.nodes), self.home / f"{len(self.nodes)}.log"
        head = f"--head --port {self.port} --include-dashboard false --temp-dir {self.home}"
        options = (
            f"--block --node-ip-address 127.0.0.{number + 2} --num-cpus {cpus} --object-store-memory 100000000 "
            "--min-worker-port 0 --max-worker-port 0 --dashboard-agent-listen-port 0 "
        ) + (f"--address {self.address}" if number else head)
        settings |= {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1", "PYTHONUNBUFFERED": "1"}
        with log.open("w") as file:
            command = [PROGRAMS / "ray", "start", *options.split()]
            node = psutil.Popen(command, env=os.environ | self.settings | settings, stdout=file, stderr=file)
        self.nodes.append(node)
        self.study.wait_for(lambda: "Ray runtime started" in log.read_text() or node.poll() is not None)
        assert node.poll() is None, log.read_text()
        return node

    def kill(self, node):
        if node.poll() is None:
            for process in [node, *node.children(recursive=True)]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
            node.wait()


@pytest.fixture
def cluster(study):
    with tempfile.TemporaryDirectory(prefix="metaopt-", dir="/tmp", ignore_cleanup_errors=True) as home:
        cluster = Cluster(Path(home), study)
        yield cluster
        for node in reversed(cluster.nodes):
            cluster.kill(node)


@pytest.mark.slow
@needs_linux
def test_nodes_that_join_late_die_or_differ(study, long_sweep, cluster, monkeypatch):
    # Started in the checkout, the driver lends its own metaopt to the actors, but not to their runs.
    monkeypatch.chdir(CLUSTER.parent)
    cluster.add_node(cpus=0)
    driver = study.start_sweep(environment=cluster.client | {"RAY_ADDRESS": cluster.address})

    def demand():
        output = study.command(cluster.address, script=PENDING, environment=cluster.settings)[1]
        return int(output.split("pending:")[1].split()[0])

    study.wait_for(demand, driver=driver)
    # From here on, the instances and the user's code can reach a node through Ray alone.
    for path in [*study.folder.glob("*.py"), *study.folder.glob("*.json")]:
        path.unlink()

    first = cluster.add_node(cpus=1)
    study.wait_for(study.count, driver=driver)
    other = study.folder / "other" / "metaopt-9.9.dist-info"
    other.mkdir(parents=True)
    (other / "METADATA").write_text("Name: metaopt\nVersion: 9.9\n")
    cluster.add_node(
        cpus=1, PYTHONPATH=os.pathsep.join([str(other.parent), os.environ.get("PYTHONPATH", "")])
    )
    cluster.kill(first)
    assert status(study.out).remaining > 0
    cluster.add_node(cpus=3)

    code, output = study.finish(driver)
    assert code == 0, output
    assert output.count("refused the node") == 1 and "127.0.0.4: its metaopt is 9.9" in output
    assert study.content() == long_sweep.content
    assert not study.runs().versions.str.contains('"metaopt": "9.9').any()


@pytest.mark.slow
@needs_linux
def test_the_script_for_one_machine(study):
    sweep = [PROGRAMS / "metaopt", "sweep", study.path, "--out", study.out]
    environment = os.environ | {"PATH": f"{PROGRAMS}{os.pathsep}{os.environ['PATH']}"}
    script = psutil.Popen([CLUSTER / "local.sh", "2", "1", *sweep], env=environment)
    family = set()

    def has_ended():
        with contextlib.suppress(psutil.NoSuchProcess):
            family.update((each, each.name()) for each in script.children(recursive=True))
        return script.poll() is not None

    study.wait_for(has_ended, 300)
    assert (script.returncode, list(study.runs().status)) == (0, ["ok"] * 6)
    assert sum(name == "raylet" for _, name in family) == 2
    study.wait_for(lambda: not any(study.is_alive(each) for each, _ in family), 30)


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="shellcheck is not installed")
def test_shell_scripts():
    subprocess.run(["shellcheck", CLUSTER / "local.sh", CLUSTER / "slurm.sbatch"], check=True)


def test_the_file_for_own_hosts_follows_rays_schema():
    hosts = yaml.safe_load((CLUSTER / "hosts.yaml").read_text())
    jsonschema.validate(
        hosts, json.loads((resources.files("ray") / "autoscaler/ray-schema.json").read_text())
    )
    for role in ("head", "worker"):
        assert hosts[f"{role}_start_ray_commands"][-1].startswith("RAY_AUTH_MODE=token ")


def test_the_kubernetes_job_and_its_image_agree():
    cluster = yaml.safe_load((CLUSTER / "rayjob.yaml").read_text())["spec"]["rayClusterSpec"]
    assert cluster["authOptions"] == {"mode": "token"}
    assert f"ray[default]=={cluster['rayVersion']}" in (CLUSTER / "Dockerfile").read_text()
